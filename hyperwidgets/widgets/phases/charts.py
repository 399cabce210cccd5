"""The eigenphases at one energy, and the adiabatic curves, as charts."""

from dataclasses import dataclass

import numpy as np

from ..common import palette
from ..common.chart import CURSOR, THRESHOLDS, Chart, Layer, Points, Ruler, segments
from ..common.energy import Scale, Span
from .lines import joined, phase_lines, radial_axis, radial_label
from .work import Ends, Frame

# Without the higher channels a curve would seem to stop short where it hands over to one.
OTHERS = Layer(palette.FAINT, 1, behind=True)
CROSSINGS = Layer(palette.GREY, 26, "circle", filled=False, behind=True, name="avoided crossing")
CHOSEN = Layer(palette.INK, 64, "diamond")
FRAME_LAYERS = OTHERS, CROSSINGS, CHOSEN
POTENTIAL_LAYERS = THRESHOLDS, CURSOR

_ROOM_FOR_A_MARK = 0.045  # of the frame


@dataclass(frozen=True)
class Look:
    """How the phases are drawn. `top` ends the vertical axis, in units of pi."""

    count: int = 4
    axis: str = "sqrt"
    wrapped: bool = True
    crossings: bool = False
    top: float = 1.0

    def height(self, phases: np.ndarray) -> np.ndarray:
        """Where phases are drawn."""
        return phases / np.pi % 1 if self.wrapped else phases / np.pi


def channel_names(ends: Ends, count: int) -> list[str]:
    """Each channel's number, and the fragments in which its adiabatic curve ends."""
    labels = [*ends.labels, *[""] * count][:count]
    return [f"{n}: {label}" if label else str(n) for n, label in enumerate(labels)]


def frame_chart(
    frame: Frame, look: Look, title: str, chosen: tuple[int, float] | None = None
) -> Chart:
    """`chosen` is a channel and a radius to mark."""
    phases = frame.phases
    lines, x = phase_lines(phases, look.axis, look.wrapped), radial_axis(phases.R.values, look.axis)
    across = Ruler(radial_label(phases, look.axis), 0, float(x[-1]))
    up = Ruler("eigenphase / π" + (", modulo 1" if look.wrapped else ""), 0, look.top)
    layers = {OTHERS: joined(lines[:, look.count :])}
    if look.crossings:
        layers[CROSSINGS] = _crossing_marks(frame, look, across.high)
    if chosen is not None:
        at = abs(phases.R.values - chosen[1]).argmin()
        layers[CHOSEN] = np.array([x[[at]], look.height(phases.phase.values[[at], chosen[0]])])
    return Chart(title, across, up, list(lines.swapaxes(0, 1)[: look.count]), layers)


def nearest_point(frame: Frame, look: Look, chart: Chart, x: float, y: float) -> tuple[int, float]:
    """The channel and the radius that a click means."""
    R, up = frame.phases.R.values, look.height(frame.phases.phase.values[:, : look.count])
    points = np.array(np.broadcast_arrays(radial_axis(R, look.axis)[:, None], up))
    at, channel = np.unravel_index(chart.distances(points, x, y).argmin(), up.shape)
    return int(channel), float(f"{R[at]:.4g}")


def _crossing_marks(frame: Frame, look: Look, width: float) -> Points:
    """The widest gaps first, and no mark so near another that they would hide the curves."""
    found = frame.crossings
    order = np.argsort(-found.gap.values)
    order = order[found.second.values[order] < look.count]
    x = radial_axis(found.position.values[order], look.axis)
    points = np.c_[x, look.height(found.level.values[order])]
    kept = np.zeros((0, 2))
    for point in points:
        if (np.hypot(*((kept - point) / [width, look.top]).T) > _ROOM_FOR_A_MARK).all():
            kept = np.vstack([kept, point])
    return kept.T


def potential_chart(frame: Frame, ends: Ends, look: Look, scale: Scale, span: Span) -> Chart:
    """From the bottom of the lowest well to a little above the slider's range."""
    phases, (low, high) = frame.phases, span
    R, curves = phases.R.values, phases.potential.values[:, : look.count].T
    thresholds = ends.thresholds[: look.count]
    thresholds = np.unique(thresholds[np.isfinite(thresholds)])
    bottom = min(curves[0, R[-1] / 50 < R].min(), low)
    top = max(high + (high - low), *thresholds, min(curves[:, -1].max(), 2 * high - bottom))
    x, energy = radial_axis(R, look.axis), scale.shown(frame.energy)
    levels, far = scale.shown(thresholds), top - bottom
    return Chart(
        "Adiabatic curves",
        Ruler(radial_label(phases, look.axis), 0, float(x[-1])),
        Ruler.around(scale.label, scale.shown(np.array([bottom, top])), 0.06),
        [np.array([x, scale.shown(curve.clip(bottom - far, top + far))]) for curve in curves],
        {
            THRESHOLDS: segments(0, levels, x[-1], levels),
            CURSOR: segments(0, energy, x[-1], energy),
        },
    )
