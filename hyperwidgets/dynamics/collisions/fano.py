"""Fano's profile of a line, sigma = background (1 - rho2 + rho2 (q + e)^2 / (1 + e^2)).

Here e = 2 (E - position) / width.
"""

from typing import Any

import numpy as np
import xarray as xr

from ...model.checks import finite_number, real_array
from ...model.schema import describe, quantity

_WIDE, _NARROW = 12.0, 4.0  # the largest |e| in the fit, and in that which checks it
_LEAST_POINTS = 7


def fit_fano(energy: Any, cross_section: Any, *, position: float, width: float) -> xr.Dataset:
    """Fano's `q`, `background` and `rho2` for a sampled line of known position and width.

    The profile is background (1 - rho2 + rho2 (q + e)^2 / (1 + e^2)), with e = 2 (E - position) /
    width. It is fitted within six widths, on a background that may slope. Each error is the change
    when the fit is kept within two widths; it does not hold the error of the samples.

    Examples
    --------
    >>> e = np.linspace(-12, 12, 49)
    >>> hw.fit_fano(e, 3 * (e - 2) ** 2 / (1 + e**2), position=0, width=2).q.values.round(9)
    np.float64(-2.0)
    """
    energies, values = real_array(energy, "energy"), real_array(cross_section, "cross_section")
    position = finite_number(position, "position")
    width = finite_number(width, "width", positive=True)
    if energies.ndim != 1 or energies.shape != values.shape:
        raise ValueError("energy and cross_section must be flat lists of one length.")
    e = 2 * (energies - position) / width
    if (near := int((abs(e) <= _NARROW).sum())) < _LEAST_POINTS:
        raise ValueError(
            f"{near} points lie within two widths of the line, and a fit needs {_LEAST_POINTS}. "
            "Sample it more finely."
        )
    wide, narrow = (_fitted(e[abs(e) <= top], values[abs(e) <= top]) for top in (_WIDE, _NARROW))
    result = xr.Dataset({"position": position, "width": width})
    for name, value, check in zip(("q", "background", "rho2"), wide, narrow, strict=True):
        result[name] = quantity((), value, name)
        result[f"{name}_error"] = quantity((), abs(value - check), "its error")
    return describe(result, "fano fit", "Fitted Fano profile")


def profile_values(profile: xr.Dataset, energies: np.ndarray) -> np.ndarray:
    """The formula at some energies, for a result of `fit_fano` or `fano_profile`."""
    e = 2 * (energies - float(profile.position)) / float(profile.width)
    q, background, rho2 = (float(profile[name]) for name in ("q", "background", "rho2"))
    return background * (1 - rho2 + rho2 * (q + e) ** 2 / (1 + e**2))


def _fitted(e: np.ndarray, values: np.ndarray) -> tuple[float, float, float]:
    """The profile is b + (A + B e) / (1 + e^2), with A = s (q^2 - 1), B = 2 s q and s = b rho2."""
    terms = np.c_[np.ones(len(e)), e, 1 / (1 + e**2), e / (1 + e**2)]
    background, _, A, B = np.linalg.lstsq(terms, values)[0]
    with np.errstate(all="ignore"):
        s = B**2 / (2 * (np.hypot(A, B) + A)) if A > 0 else (np.hypot(A, B) - A) / 2
        return B / (2 * s), background, s / background
