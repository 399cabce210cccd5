"""A slider whose range can change."""

from collections.abc import Callable

import ipywidgets as w

from .family import release
from .layout import set_quietly
from .wiring import Wiring


class Slider:
    """Whole steps, for which it calls `moved(value)`.

    A browser that is sent a new range clamps the old value to it, and reports that as the user's
    move. So each range gets a new control.
    """

    def __init__(
        self, wiring: Wiring, moved: Callable[[int], None], *, readout: bool = False
    ) -> None:
        self._wiring, self._moved, self._readout = wiring, moved, readout
        self.box = w.Box(_dom_classes=["hw-grow", "hw-slider"])
        self.range = 0, -1
        self.place(0, 0, 1)

    def place(self, value: int, low: int, high: int, description: str = "") -> None:
        """Show a value between two ends."""
        if (low, high) == self.range:
            set_quietly(self.box.children[0], value=value, description=description)
            return
        control = w.IntSlider(value, low, high, description=description, readout=self._readout)
        self._wiring.on(control, self._moved)
        old, self.box.children, self.range = self.box.children, (control,), (low, high)
        for replaced in old:
            release(replaced)
