"""What the plot computes in the background."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...dynamics.curves import end_labels
from ...dynamics.phases.eigenphases import eigenphases
from ...model.terms import Term
from .energy import usual_range
from .frame import Frame


@dataclass(frozen=True)
class Outcome:
    """The frames of the energy and of a pinned one, and where the adiabatic curves end."""

    settings: dict[str, Any]
    frames: dict[float, Frame]
    energy: float
    energy_range: tuple[float, float]
    labels: list[str]
    thresholds: np.ndarray

    @property
    def frame(self) -> Frame:
        """That of the energy."""
        return self.frames[self.energy]


def compute(
    settings: dict[str, Any],
    known: dict[float, Frame],
    energy: float | None,
    pinned: float | None,
    span: tuple[float, float] | None,
) -> Outcome:
    """`settings` are arguments of `eigenphases`. An energy or a span of None is chosen here."""
    system = settings["system"]
    try:
        ends = end_labels(system, Term.parse(settings["term"], system), settings["count"])
    except ValueError:
        if not known:
            raise
        ends = {}  # a ready result records a user's own potential by its name only
    labels, thresholds = (ends["label"][1], ends["threshold"].values) if ends else ([], np.zeros(0))
    if span is None:
        probe = float(np.nanmin([*thresholds, 0])) if energy is None else energy
        known = known or {probe: Frame.of(eigenphases(**settings, energy=probe))}
        span = usual_range(next(iter(known.values())).phases, thresholds)
    if energy is None:
        energy = float(f"{0.35 * span[0] + 0.65 * span[1]:.4g}")
    frames = {
        E: known.get(E) or Frame.of(eigenphases(**settings, energy=E))
        for E in ([energy] if pinned in (None, energy) else [energy, pinned])
        if E is not None
    }
    span = min(span[0], energy), max(span[1], energy)
    return Outcome(settings, frames, energy, span, labels, thresholds)
