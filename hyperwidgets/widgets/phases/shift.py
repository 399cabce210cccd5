"""The phase shift over the slider's energies, with its resonances."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from ...dynamics.collisions.scattering import scattering
from ...model.system import System
from ..common import palette
from ..common.accuracy import method_text
from ..common.chart import CURSOR, RESONANCES, Chart, Layer, Ruler, segments
from ..common.chart_panel import ChartPanel
from ..common.continuum import Window
from ..common.energy import Scale, Span
from ..common.layout import note, show
from ..common.refusals import is_refusal
from ..common.results import Data, Result, computed
from ..common.text import html_text, power_of_ten, sentence
from ..common.wiring import Wiring

_EVEN_POINTS = 16
_DRAWN_PHASE = 0.005  # radians: less than a pixel
_PHASE = Layer(palette.BLUE, 2)


@dataclass(frozen=True)
class ShiftRequest:
    """A term over a span of energies, between the thresholds around `energy`."""

    system: System
    term: str
    span: Span
    energy: float
    scale: Scale


@dataclass(frozen=True, eq=False)
class Shift:
    """Results of `scattering`, and of `resonances` once they have been sought."""

    window: Window
    collisions: Result[xr.Dataset]
    lines: Result[xr.Dataset] | None


def shifts(request: ShiftRequest) -> Iterator[Shift | str]:
    """First on even steps, then across each resonance; or the reason why there is none."""
    subject = request.system, request.term
    collide = partial(computed, scattering, *subject, tolerance=_DRAWN_PHASE)
    try:
        window = Window.around(*subject, request.span, request.energy)
        even = collide(energy=window.energies(_EVEN_POINTS))
    except ValueError as error:
        if not is_refusal(error):
            raise
        yield str(error)
        return
    yield Shift(window, even, None)
    lines = window.search(*subject)
    energies = window.energies(_EVEN_POINTS, [lines.value])
    yield Shift(window, collide(energy=energies), lines)


class ShiftPanel:
    """Hidden until it is asked for, because it takes seconds. A click sets the energy."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._caption = wiring, note()
        self.result: Shift | str = ""
        self._request: ShiftRequest | None = None
        self._started: ShiftRequest | None = None
        layers = [CURSOR, _PHASE, RESONANCES]
        self.panel = ChartPanel(layers, wiring.gesture(self._clicked), height=260)
        self.box = self.panel.box
        self.box.children += (self._caption,)
        self._task = wiring.task("Scattering", covers=[self.box], inputs=["scattering"])
        self.follow(None)

    def follow(self, request: ShiftRequest | None) -> None:
        """Compute what a request calls for, or only redraw."""
        self._request = request
        show(self.box, request is not None)
        if request is None:
            self._started, self.result = None, ""
            self._task.clear()
        elif not self._serves(request):
            self._started, self.result = request, ""
            self._task.stream(partial(shifts, request), self._take)
        elif self.result:
            self._draw(self.result, request)

    def results(self) -> dict[str, Data]:
        """What is on screen."""
        if isinstance(self.result, str):
            return {}
        lines = {"resonance": self.result.lines} if self.result.lines else {}
        return {"shift": self.result.collisions, **lines}

    @property
    def caption(self) -> list[str]:
        """The resonances and the accuracy, in plain text."""
        shift = self.result
        if isinstance(shift, str) or self._request is None:
            return [str(shift)] if shift else []
        scale, found, window = self._request.scale, shift.collisions.value, shift.window
        covered = f"between {scale.text(window.low)} and {scale.text(window.high)}"
        if shift.lines is None:
            return ["A first picture, which may step over narrow resonances."]
        lines = shift.lines.value
        texts = [
            f"▲ Resonance at {scale.line_text(lines.isel(resonance=n))}."
            for n in range(lines.sizes["resonance"])
        ] or [f"No resonance was found {covered}."]
        if window.stops_short:
            texts.append(f"Nothing is sought from {scale.text(window.high)} up to the threshold.")
        error = power_of_ten(float(found.phase_sum_error.max()))
        warnings = [sentence(r.attrs["warning"]) for r in (found, lines) if "warning" in r.attrs]
        return [*texts, f"Good to {error} rad ({method_text(found)}).", *warnings]

    def _serves(self, request: ShiftRequest) -> bool:
        old = self._started
        if old is None or (old.system, old.term, old.span) != (
            request.system,
            request.term,
            request.span,
        ):
            return False
        if isinstance(self.result, Shift):
            return self.result.window.serves(request.energy)
        return old.energy == request.energy or not self.result

    def _take(self, result: Shift | str) -> None:
        self.result = result
        self.follow(self._request)  # the energy may have crossed a threshold meanwhile

    def _draw(self, shift: Shift | str, request: ShiftRequest) -> None:
        show(self.panel.figure, isinstance(shift, Shift))
        if isinstance(shift, Shift):
            self.panel.draw(_chart(shift, request))
        self._caption.value = "<br>".join(map(html_text, self.caption))

    def _clicked(self, shown: float, _: float) -> None:
        if self._request is not None:
            self._wiring.assign(energy=self._request.scale.energy(float(f"{shown:.5g}")))


def _chart(shift: Shift, request: ShiftRequest) -> Chart:
    scale, found = request.scale, shift.collisions.value
    x, y = scale.shown(found.energy.values), found.phase_sum.values / np.pi
    at = scale.shown(shift.lines.value.position.values if shift.lines else np.zeros(0))
    low, high = float(np.floor(4 * y.min()) / 4), float(np.ceil(4 * y.max() + 1e-9) / 4)
    energy = scale.shown(request.energy)
    layers = {
        CURSOR: segments(energy, low, energy, high),
        _PHASE: np.array([x, y]),
        RESONANCES: np.array([at, np.interp(at, x, y)]),
    }
    across = Ruler(scale.label, float(x[0]), float(x[-1]))
    return Chart("Phase shift", across, Ruler("eigenphase sum of S / π", low, high), layers=layers)
