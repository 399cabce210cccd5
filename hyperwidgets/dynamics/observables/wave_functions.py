"""Wave functions at the particles' positions, and their weights on the harmonics."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...geometry.coordinates import checked_positions
from ...geometry.jacobi import checked_tree_pair, jacobi_rows, rotation_between
from ...geometry.tree import JacobiTree
from ...harmonics.bases.tables import groups
from ...harmonics.spins import spin_chain
from ...harmonics.symmetry.projector import Symmetry
from ...harmonics.symmetry.stored import Angular
from ...model.schema import quantity
from ...runtime.checks import Refusal
from ...runtime.progress import working
from ..requests import with_error
from .states import StoredLevels

_ROUNDING = 1e-14
_NEAR_ORIGIN = 1e-12


@working("Wave function")
def wave_function(levels: xr.Dataset, positions: ArrayLike) -> xr.Dataset:
    """`psi(point, state)` at particle positions, and `psi_error` from the cut-off.

    It is that of M = 0, but of M = +|M| in a plane. The square integrates to one over the Jacobi
    vectors. Where a term couples all the spins, psi also lies along `spin_state`, which names the
    total spins of the first two, three, ... particles of the attribute `tree`; the sum of its
    squares integrates to one. A term with a J has M = J, and `spin_state` ends with the projection
    of the total spin.

    Parameters
    ----------
    positions
        Shape (N, space), or (points, N, space). Only on a line may the particles all coincide.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> psi = hw.wave_function(levels, [[0, 0, 1], [0, 0, 0]]).psi
    >>> round(psi.real.item() * np.e * np.pi**0.5, 6)
    1.0
    """
    stored = StoredLevels.of(levels)
    system, tree = stored.system, stored.states.tree
    where = checked_positions(positions, len(system.particles), system.space)
    xi = (jacobi_rows(tree, system.masses) @ where).reshape(
        -1, len(system.particles) - 1, system.space
    )
    R = np.linalg.norm(xi, axis=(1, 2))
    coincide = _ROUNDING * abs(where).max(axis=(-2, -1)) >= R
    if system.space == 1:  # Psi is u / sqrt(R) or u, which is as good as its limit so near R = 0
        xi[coincide, 0] = _NEAR_ORIGIN
    elif coincide.any():
        raise Refusal(
            f"At point {coincide.argmax()} all particles coincide, so R = 0. Move one a little."
        )
    psi, error = (np.moveaxis(x, -1, 0) for x in stored.finest(stored.states.values(xi)))
    dims, coords, details = ("point", "state", "spin_state")[: psi.ndim], {}, {}
    if "spin_state" in dims and (spins := Symmetry.of(system, stored.states.term).spins):
        states = [(path, "") for path in spin_chain(*spins).paths]
        if stored.states.term.J is not None:
            states = [(path, f"; {M:+g}") for path, M in Angular.of(stored.levels).spin_labels]
        coords["spin_state"] = [", ".join(f"{S:g}" for S in path[1:]) + M for path, M in states]
        details["tree"] = str(tree)
    variables = with_error("psi", dims, psi, error, "wave function")
    result = stored.result("wave", "Wave function", variables, coords, **details)
    return result if where.ndim == 3 else result.isel(point=0)


@working("Weights")
def harmonic_weights(levels: xr.Dataset, tree: JacobiTree | str | None = None) -> xr.Dataset:
    """Each state's probability on the coupled harmonics of any tree, and on each degree.

    Returns
    -------
    `weight(state, harmonic)` with the harmonics' labels; `weight_by_K(state, degree)`, which is
    the same in every tree; and `weight_above(state, degree)`, all that lies on higher degrees. A
    state in elements or Gaussians is projected on the harmonics of low degree, and so is one in
    more than 300,000 harmonics. Some of it then lies above the last degree.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("He"), "1S", K_max=40)
    >>> weights = hw.harmonic_weights(levels, "((1,3),2)")
    >>> round(float(weights.weight.where(weights.l1 == 0).sum()), 3)  # both electrons in s waves
    0.996
    """
    stored = StoredLevels.of(levels)
    states = stored.states
    start, end, masses = checked_tree_pair(states.tree, tree or states.tree, states.system)
    angular, weights = states.weights(rotation_between(start, end, masses))
    basis, numbers = angular.harmonics
    weights = np.array([np.bincount(numbers, of_state) for of_state in weights])
    by_degree = {K: weights[:, rows].sum(axis=1) for (K,), rows in groups(basis.labels["K"])}
    by_K = np.transpose(list(by_degree.values()))
    above = (1 - np.cumsum(by_K, axis=1)).clip(0)
    variables = {
        "weight": quantity(("state", "harmonic"), weights, "probability"),
        "weight_by_K": quantity(("state", "degree"), by_K, "probability"),
        "weight_above": quantity(("state", "degree"), above, "probability on higher degrees"),
    }
    coords = {"degree": list(by_degree), **basis.coords()}
    return stored.result("weights by harmonic", "Weights", variables, coords, tree=str(end))
