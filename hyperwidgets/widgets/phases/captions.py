"""The statement of the eigenphases' accuracy."""

import numpy as np

from ..common.accuracy import channels_text
from ..common.text import general, power_of_ten
from .work import Frame

_VISIBLE = 0.01  # radians: about a pixel


def accuracy_text(frame: Frame) -> str:
    """Whether the phases have converged, and in which basis."""
    phases, basis = frame.phases, channels_text(frame.phases)
    error, R = phases.phase_error.values, phases.R.values
    if not frame.final:
        return f"A first picture, whose error is not known yet ({basis})."
    if phases.sizes["channel"] == 1 and not error.any():
        return "Two bodies have one channel, and need no cut-off."
    if not np.isfinite(error).all():
        return f"Not converged: the basis is too small to estimate an error ({basis})."
    worst = f"{power_of_ten(float(error.max()))} rad"
    if error.max() < _VISIBLE:
        verdict = "Good" if "warning" in phases.attrs else "Converged"
        return f"{verdict} to {worst} across the picture ({basis})."
    good = f"{general(R[np.argmax(error >= _VISIBLE)], 2)} {phases.R.units}"
    return (
        f"Not converged: off by {_VISIBLE} rad at R = {good}, and by {worst} at the right edge "
        f"({basis})."
    )


def is_doubtful(frame: Frame) -> bool:
    """Whether the error would show in the picture."""
    return not bool((frame.phases.phase_error < _VISIBLE).all())
