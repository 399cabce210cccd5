"""Wave functions at positions, their weights on harmonics, and the shapes of eigenchannels."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import sph_legendre_p

from ...geometry.coordinates import checked_positions
from ...geometry.jacobi import checked_tree_pair, jacobi_rows, rotation_between
from ...geometry.tree import JacobiTree
from ...harmonics.clebsch_gordan import clebsch_gordan
from ...harmonics.factors import fork_factors
from ...harmonics.structure.tables import groups
from ...harmonics.values import value_table
from ...model.checks import finite_number, whole_number
from ...model.progress import track, working
from ...model.schema import describe, quantity, require_kind
from ...model.system import Pair, System, checked_pair
from ...representations.harmonics.frames import pair_rotation
from ...representations.harmonics.hyperangle import Rule
from ...representations.harmonics.stored import Angular, Waves

_VALUES_AT_ONCE = 4_000_000
_CELLS = 90, 36  # in alpha and in theta


def wave_function(levels: xr.Dataset, positions: ArrayLike) -> xr.Dataset:
    """`psi(point, state)` with M = 0 at particle positions, and `psi_error` from the cut-off.

    The square integrates to one over the Jacobi vectors.

    Parameters
    ----------
    positions
        Shape (N, 3), or (points, N, 3). The particles must not all coincide.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> psi = hw.wave_function(levels, [[0, 0, 1], [0, 0, 0]]).psi
    >>> round(psi.real.item() * np.e * np.pi**0.5, 6)
    1.0
    """
    waves = Waves.of(levels)
    system, spec = waves.angular.system, waves.angular.spec
    where = checked_positions(positions, len(system.particles))
    xi = (jacobi_rows(waves.angular.tree, system.masses) @ where).reshape(-1, system.dimension)
    R = np.linalg.norm(xi, axis=1)
    if (1e-12 * waves.grid.R[0] > R).any():
        raise ValueError(
            f"At point {R.argmin()} all particles coincide, so R = 0. Move one a little."
        )
    values = []
    with working("Wave function"):
        for rows in track(
            np.array_split(np.arange(len(R)), -(-spec.size * len(R) // _VALUES_AT_ONCE)), "Points"
        ):
            angular = value_table(spec, xi[rows]).T @ waves.angular.columns
            radial = waves.at(R[rows]) / R[rows, None, None, None] ** ((system.dimension - 1) / 2)
            values.append(np.einsum("pksc,pc->kps", radial, angular))
    psi = np.concatenate(values, axis=1)
    limit, error = waves.limit(psi)
    result = xr.Dataset(
        {
            "psi": quantity(("point", "state"), psi[-1], "wave function"),
            "psi_error": quantity(("point", "state"), error + abs(limit - psi[-1]), "its error"),
        }
    )
    return waves.described(
        result if where.ndim == 3 else result.isel(point=0), "wave", "Wave function"
    )


def harmonic_weights(levels: xr.Dataset, tree: JacobiTree | str | None = None) -> xr.Dataset:
    """Each state's probability on the coupled harmonics of any tree, and on each degree.

    Returns
    -------
    `weight(state, harmonic)` with the harmonics' labels, and `weight_by_K(state, degree)`, which
    is the same in every tree. Both are those of the state at K_max.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("He"), "1S", K_max=40)
    >>> weights = hw.harmonic_weights(levels, "((1,3),2)")
    >>> round(float(weights.weight.where(weights.l1 == 0).sum()), 3)  # both electrons in s waves
    0.996
    """
    waves = Waves.of(levels)
    angular = waves.angular
    own, other, masses = checked_tree_pair(angular.tree, tree or angular.tree, angular.system)
    with working("Weights"):
        columns = np.vstack(
            [part for _, part in angular.rotated(rotation_between(own, other, masses))]
        )
    gram = waves.radial[-1].mT * waves.grid.weights @ waves.radial[-1]
    weights = np.vecdot(columns @ gram, columns)
    by_degree = {K: weights[:, rows].sum(axis=1) for (K,), rows in groups(angular.spec.labels["K"])}
    result = xr.Dataset(
        {
            "weight": quantity(("state", "harmonic"), weights, "probability"),
            "weight_by_K": quantity(("degree", "state"), list(by_degree.values()), "probability").T,
        },
        coords={"degree": list(by_degree), **angular.spec.coords()},
    )
    return waves.described(result, "weights by harmonic", "Weights", tree=str(other))


def channel_shape(
    phases: xr.Dataset, *, R: float, channel: int, pair: Pair | None = None
) -> xr.DataArray:
    """The probability density of an eigenchannel over the angles, at the stored radius nearest R.

    sin(alpha) is the share of R in the pair's Jacobi vector. For three bodies there is also
    theta, the angle between that vector, drawn to the pair's first particle, and the line to the
    third particle. For helium these are arctan(r1 / r2) and the angle between the electrons.

    Parameters
    ----------
    pair
        By default, the one with the strongest Coulomb attraction.

    Examples
    --------
    >>> phases = hw.eigenphases(hw.System.named("He"), "1S", energy=-0.8, R_max=25)
    >>> shape = hw.channel_shape(phases, R=3, channel=1)
    >>> round(float(shape.mean()) * np.pi**2 / 2, 2)
    1.0
    """
    require_kind(phases, "eigenphases", source="hw.eigenphases")
    angular = Angular.of(phases)
    system = angular.system
    if len(system.particles) < 3 or whole_number(channel, "channel") not in phases.channel:
        raise ValueError(
            f"channel={channel} has no shape here: it takes three or more particles, and one of "
            f"the channels 0 to {int(phases.channel.max())}."
        )
    pair = checked_pair(pair or tightest_pair(system), len(system.particles))
    state = phases.eigenchannel.sel(channel=channel).sel(R=finite_number(R, "R"), method="nearest")
    angular = replace(angular, columns=angular.columns @ state.values[:, None])
    alpha, theta = (
        (np.arange(n) + 0.5) / n * top for n, top in zip(_CELLS, (np.pi / 2, np.pi), strict=True)
    )
    coords: dict[str, Any] = {"alpha": quantity("alpha", alpha, "hyperangle", "rad")}
    if len(system.particles) == 3:
        coords["theta"] = quantity("theta", theta, "angle between the Jacobi vectors", "rad")
        density = _three_body_density(angular, pair, alpha, theta)
    else:
        measure = np.cos(alpha) ** (system.dimension - 4) * np.sin(alpha) ** 2
        rule = Rule(len(system.particles) - 1, np.cos(alpha), np.sin(alpha), measure)
        density = angular.pair_density(pair, rule)[:, 0, 0]
    result = xr.DataArray(density, coords, list(coords), "density").assign_coords(state.coords)
    details = {name: phases.attrs[name] for name in ("term", "K_max")}
    return describe(
        result, "shape", "Shape of an eigenchannel", system=system, pair=str(pair), **details
    )


def tightest_pair(system: System) -> Pair:
    """The pair whose Coulomb ground state lies lowest; (1, 2) if there are no charges."""
    return min(
        system.pairs, key=lambda p: system.coulomb_strength(p) * system.reduced_mass(p) ** 0.5
    )


def _three_body_density(
    angular: Angular, pair: Pair, alpha: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """With the first vector along z and the second in the xz plane, summed over M."""
    rotation = pair_rotation(angular.system, angular.tree, pair) * [[-1], [1]]
    labels = angular.spec.labels
    K, l1, l2, L = labels["K"], labels["l1"], labels["l2"], int(labels["L"][0])
    weights = np.vstack([part for _, part in angular.rotated(rotation)])
    radial = weights * fork_factors(K, l1, l2, (3, 3), np.cos(alpha), np.sin(alpha))
    amplitudes = np.zeros((L + 1, len(alpha), len(theta)))
    for (a, b), rows in groups(l1, l2):
        for M in range(min(L, b) + 1):
            weight = np.sqrt(2 * a + 1) * clebsch_gordan(a, 0, b, M, L)
            amplitudes[M] += np.outer(
                radial[rows].sum(axis=0), weight * sph_legendre_p(b, M, theta)
            )
    squares = 2 * (amplitudes**2).sum(axis=0) - amplitudes[0] ** 2
    return 2 * np.pi / (2 * L + 1) * squares * np.outer(np.sin(2 * alpha) ** 2 / 4, np.sin(theta))
