"""Undo and Redo, over a widget's immutable states."""

from collections.abc import Callable
from typing import Generic, TypeVar

from .layout import button
from .wiring import Wiring

T = TypeVar("T")

_STEPS = 200


class History(Generic[T]):
    """Calls `visit(state)` to go back or forward. `buttons` are Undo and Redo."""

    def __init__(self, wiring: Wiring, start: T, visit: Callable[[T], None]) -> None:
        self._states, self._at, self._visit = [start], 0, visit
        self.buttons = button("Undo"), button("Redo")
        wiring.on(self.buttons[0], self.undo)
        wiring.on(self.buttons[1], self.redo)
        self._draw()

    def record(self, state: T, *, amending: bool = False) -> None:
        """Add a state if it is new; if `amending`, in place of the last one."""
        if state != self._states[self._at]:
            kept = self._at if amending and self._at else self._at + 1
            self._states = [*self._states[:kept], state][-_STEPS:]
            self._at = len(self._states) - 1
        self._draw()

    def undo(self) -> None:
        """Take back the last change."""
        self._go(self._at - 1)

    def redo(self) -> None:
        """Repeat the change that `undo` took back."""
        self._go(self._at + 1)

    def _go(self, at: int) -> None:
        if 0 <= at < len(self._states):
            self._at = at
            self._visit(self._states[at])
            self._draw()

    def _draw(self) -> None:
        self.buttons[0].disabled = self._at == 0
        self.buttons[1].disabled = self._at == len(self._states) - 1
