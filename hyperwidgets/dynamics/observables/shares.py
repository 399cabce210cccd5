"""How a level of definite J is shared among the values of L and S."""

from itertools import takewhile

import numpy as np
import xarray as xr

from ...model.particles import total_spins
from ...runtime.checks import Refusal
from ..requests import with_error
from .states import StoredLevels, with_table_errors


@with_table_errors
def wave_shares(levels: xr.Dataset) -> xr.Dataset:
    """The `probability(state, L, S)` of each total orbital momentum and total spin, with its error.

    A tensor or spin-orbit force mixes all the L and S that make a term's J. The others have the
    probability zero. In a term with an L that also fixes the total spin, those two have it all.

    Examples
    --------
    >>> deuteron = hw.bound_states(hw.System.named("Reid deuteron"), "1+")
    >>> hw.wave_shares(deuteron).probability.sel(state=0, S=1).values.round(5)
    array([0.9353, 0.0647])
    """
    stored = StoredLevels.of(levels)
    if stored.states.term.J is None:
        L, S = np.array([stored.states.term.L]), np.array([_total_spin(stored)])
        shares = np.where(np.isnan(stored.levels.limit.values), np.nan, 1.0)[:, None]
        error = 0 * shares
    else:
        L, S = stored.levels.coupling_L.values, stored.levels.coupling_S.values
        shares, error = stored.finest(stored.states.shares())
    (orbits, at_L), (spins, at_S) = (np.unique(each, return_inverse=True) for each in (L, S))
    values, errors = np.zeros((2, len(shares), len(orbits), len(spins)))
    values[:, at_L, at_S], errors[:, at_L, at_S] = shares, error
    variables = with_error("probability", ("state", "L", "S"), values, errors, "share of L and S")
    return stored.result("wave shares", "Shares of L and S", variables, {"L": orbits, "S": spins})


def _total_spin(stored: StoredLevels) -> float:
    """That of a term with an L: the one that it names, or the only one that the spins can make."""
    term, possible = stored.states.term, total_spins(p.spin for p in stored.system.particles)
    named = "".join(takewhile(str.isdigit, str(term)))
    spinning = {particle for particle in stored.system.particles if particle.spin}
    if named and (term.spin is not None or len(spinning) == 1):
        return (int(named) - 1) / 2
    if len(possible) > 1:
        raise Refusal(
            f"The term {str(term)!r} of {stored.system.name} does not fix the total of all spins. "
            "Solve a term with J, such as '1/2+' or '0+', to see the shares of L and S."
        )
    return possible[0]
