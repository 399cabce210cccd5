"""The drop-down lists of systems and terms, the same in every widget."""

from collections.abc import Callable, Sequence

import ipywidgets as w

from ...model.system import System
from ...model.terms import Term, default_term, usual_terms
from .code import is_named
from .layout import choose, classed
from .text import shortened, term_text
from .wiring import Wiring

_OWN = "own"


class SystemChooser:
    """The named systems, some `examples`, and the last one of the user's own.

    It sets the trait `system`, or calls `open_example(name)`.
    """

    def __init__(
        self,
        wiring: Wiring,
        examples: Sequence[str] = (),
        open_example: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._wiring, self._examples, self._open_example = wiring, examples, open_example
        self._own: System | None = None
        self.control = classed(w.Dropdown(description="System"), "hw-system")
        wiring.on(self.control, self._enter)

    def draw(self, system: System) -> None:
        """Show the present system."""
        is_listed = is_named(system) or system.name in self._examples
        if not is_listed:
            self._own = system
        own = [(f"{shortened(self._own.name, 18)} (yours)", _OWN)] if self._own else []
        listed = [(name, name) for name in (*System.names(), *self._examples)]
        choose(self.control, own + listed, system.name if is_listed else _OWN)

    def _enter(self, key: str) -> None:
        if key in self._examples:
            self._open_example(key)
        else:
            self._wiring.assign(system=self._own if key == _OWN else key)


class SubjectChooser:
    """The lists that set the traits `system` and `term`."""

    def __init__(self, wiring: Wiring, description: str = "Term") -> None:
        self._system, self._term = SystemChooser(wiring), w.Dropdown(description=description)
        wiring.sets(self._term, "term")
        self.controls = self._system.control, self._term
        self._shown: tuple[System, str, str] | None = None

    def draw(self, system: System, term: str) -> None:
        """Show the present system and term."""
        if self._shown != (system, system.name, term) or self._term.value != term:
            self._shown = system, system.name, term
            self._system.draw(system)
            choose(self._term, term_options(system, term), term)


def term_options(system: System, *terms: str | None) -> list[tuple[str, str]]:
    """The usual terms of a system, and any of `terms` that are not among them."""
    listed = dict.fromkeys([*usual_terms(system), *filter(None, terms)])
    return [(term_text(text), text) for text in listed]


def fitting_term(term: str | None, system: System) -> str:
    """`term` if the system can have it, and else that of its ground state."""
    try:
        return str(Term.parse(term or default_term(system), system))
    except ValueError:
        return default_term(system)
