"""Bound states of two bodies as the variables of a result, a harmonic to a wave, and back."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import eval_legendre

from ...harmonics.spins import multiplicity, multiplicity_name
from ...harmonics.symmetry.projector import reference_tree
from ...harmonics.symmetry.stored import Angular, coupling_labels
from ...model.forces.of_system import pair_force
from ...model.j_terms import waves_of_pair
from ...model.schema import quantity
from ...model.spaces import barrier_momentum, solid_angle
from ...model.system import Pair
from ...radial.levels.adaptive import RadialLevels
from ...radial.means.integrals import radial_means
from ...radial.meshes.grid import Grid
from ...radial.meshes.quadrature import gauss
from ..protocol import Problem, StatesOnGrid

ROUNDING = 1e-13  # of a mean: a safety margin
_EMPTY_WAVE = 1e-7  # of a state's largest: its share is lost in that margin, and it may be noise
SPARE_ANGLES = 12  # beyond L, in the rule for the polar angle


def stored_states(problem: Problem, solutions: Sequence[RadialLevels]) -> xr.Dataset:
    """The states as functions of R. The highest harmonic, K = l, is the only cut-off."""
    system, term, unit = problem.system, problem.term, problem.system.units.energy
    waves: Any = [term.pair_wave] if term.J is None else waves_of_pair(system, term.J, term.parity)
    l = [wave.l for wave in waves]
    root, length = math.sqrt(system.reduced_mass((1, 2))), system.units.length
    grid = solutions[-1].grid
    u = solutions[-1].u[None] / math.sqrt(root)
    coarser = solutions[-2:][0].on(grid)[None] / math.sqrt(root)
    dims, energies = ("stage", "state", "R", "component"), [solutions[-1].energies]
    has_cusp = pair_force(system, (1, 2), waves[0]).has_cusp
    labels, L = {"K": l, "l1": l, "L": l, "M": [0] * len(l)}, l[-1]
    if term.J is not None:
        labels[multiplicity_name(2)] = [multiplicity(wave.S) for wave in waves]
    stored = xr.Dataset(
        {
            "energy_at": quantity(("cutoff", "state"), energies, "energy at a cut-off", unit),
            "radial": quantity(dims, u, "R^((d-1)/2) Psi"),
            "radial_change": quantity(dims, u - coarser, "its change in the last refinement"),
            "angular": quantity(("harmonic", "component"), np.eye(len(l)), "weight"),
        },
        coords={
            "cutoff": [L],
            "stage": [L],
            "R": quantity("R", root * grid.R, "hyper-radius", length),
            "edge": quantity("edge", root * grid.edges, "end of a radial element", length),
            **{name: ("harmonic", values) for name, values in labels.items()},
        },
        attrs={
            "K_max": L if problem.K_max is None else problem.K_max,
            "l_max": problem.l_max,
            "channels": len(l),
            "tree": str(reference_tree(system)),
            "radial_order": grid.order,
            "radial_power": float(grid.power),
            "cusps": int(has_cusp),
        },
    )
    return (
        stored
        if term.J is None
        else stored.assign_coords(coupling_labels(wave[:2] for wave in waves))
    )


class PairStates(StatesOnGrid):
    """Psi = u(R) R^((1 - d) / 2) Y_LM, where R = sqrt(mu) r. The stages are the last two steps."""

    def __init__(self, levels: xr.Dataset) -> None:
        super().__init__(levels)
        change = levels.radial_change.transpose("stage", "state", "R", "component").values
        self._u = np.moveaxis(np.vstack([self.radial - change, self.radial]), 2, 0)
        self._root, self._L = math.sqrt(self.system.reduced_mass((1, 2))), self.term.L
        self._momenta = [barrier_momentum(self.system.space, l) for l in levels.l1.values.tolist()]

    def mean(self, pair: Pair, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return self._root * self._means(self.grid.scaled(1 / self._root), function)

    def shares(self) -> np.ndarray:
        return np.tensordot(self.grid.weights, self._u**2, 1)

    def pair_density(self, pair: Pair, r: np.ndarray) -> np.ndarray:
        return self._root * (self._at(self._root * r) ** 2).sum(axis=-1)

    def values(self, xi: np.ndarray) -> np.ndarray:
        R, L, space = np.linalg.norm(xi[:, 0], axis=1), self._L, self.system.space
        directions = xi[:, 0] / R[:, None]
        if space == 3:
            harmonic = math.sqrt(2 * L + 1) * eval_legendre(L, directions[:, 2]) + 0j
        else:
            harmonic = (directions @ np.array([1, 1j])[:space]) ** L
        return self._at(R)[..., 0] * harmonic / np.sqrt(solid_angle(space) * R ** (space - 1))

    def moments(
        self, observables: Callable[[np.ndarray], np.ndarray], powers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Gauss's rule in cos(theta) is exact: the observables are symmetric about the z axis."""
        cos, weights = gauss(self._L + SPARE_ANGLES)
        weights = weights * (1 - cos**2) ** self._L
        directions = np.transpose([np.sqrt(1 - cos**2), np.zeros(len(cos)), cos])
        if self.system.space < 3:  # where they are the same in every direction
            directions, weights = np.eye(1, self.system.space), np.ones(1)
        shapes = observables(directions[:, None])
        sizes = np.stack([self._mean_power(power) for power in powers.tolist()], axis=-1)
        rounding = ROUNDING * sizes[-1] * abs(shapes).max(axis=0)
        return sizes * (weights @ shapes / weights.sum()), rounding

    def weights(self, rotation: np.ndarray) -> tuple[Angular, np.ndarray]:
        return Angular.of(self.levels), np.where(np.isnan(self._u[0, -1]), np.nan, 1.0)

    def limit(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(invalid="ignore"):  # a mean may diverge
            error = abs(values[-1] - values[0]) + ROUNDING * abs(values[-1])
        return values[-1], np.where(np.isinf(values[-1]), np.inf, error)

    def _mean_power(self, power: int) -> np.ndarray:
        return self._means(self.grid, lambda R: R**power)

    def _means(self, grid: Grid, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The sum over the waves, each of which starts with the power of its own l."""
        sizes, total = abs(self._u[:, -1]).max(axis=0), np.zeros(self._u.shape[1:3])
        for wave, l in enumerate(self._momenta):
            is_empty = sizes[:, wave] < _EMPTY_WAVE * sizes.max(axis=1)
            means = radial_means(grid, np.where(is_empty, np.nan, self._u[..., wave]), l, function)
            total += np.where(is_empty, 0, means)
        return total

    def _at(self, R: np.ndarray) -> np.ndarray:
        """u along (stage, state, radius, wave)."""
        return np.moveaxis(self.grid.interpolate(self._u, R), 0, -2)
