"""The key to the curves, and the statement of their accuracy."""

import numpy as np
import xarray as xr

from ..common.palette import channel_badge
from ..common.text import general, html_text, shortened

_GOOD_PHASE = 0.01  # radians


def key_html(labels: list[str], count: int, crossings: bool) -> str:
    """Each channel's line, its number, and the fragments in which its adiabatic curve ends."""
    names = [f": {html_text(shortened(name, 30))}" * bool(name) for name in labels] + [""] * count
    keys = [f"{channel_badge(n)} {n}{names[n]}" for n in range(count)]
    keys += ['<span class="hw-quiet">grey: others</span>'] + ["○ crossing"] * crossings
    return " ".join(f'<span class="hw-key">{key}</span>' for key in keys)


def accuracy_text(phases: xr.Dataset) -> str:
    """The cut-off, and what it costs."""
    error, R, unit = phases.phase_error.values, phases.R.values, phases.R.units
    if phases.sizes["channel"] == 1 and not error.any():
        return "Two bodies have one channel, and need no cut-off."
    basis = f"K ≤ {phases.K_max}, {phases.sizes['channel']} channels."
    if not np.isfinite(error).all():
        return f"{basis} This cut-off is too low to estimate an error: not converged."
    if error[-1] < _GOOD_PHASE:
        return f"{basis} The cut-off shifts channel 0 by about {error[-1]:.1g} rad or less."
    good = general(R[np.argmax(error > _GOOD_PHASE)], 2)
    return (
        f"{basis} The cut-off shifts channel 0 by about {_GOOD_PHASE} rad at R = {good} {unit}, "
        f"and {float(f'{error[-1]:.1g}'):g} rad at the right edge."
        + " It has not converged there."
        * bool(error[-1] > 1)
    )
