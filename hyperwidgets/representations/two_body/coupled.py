"""States of two bodies with a J, which have one radial function for each of their waves."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ...harmonics.symmetry.stored import Angular
from ...harmonics.values.evaluation import value_table
from ...radial.meshes.quadrature import gauss, gauss_rule
from ..protocol import StatesOnGrid
from .stored import ROUNDING, SPARE_ANGLES, PairStates


class CoupledPairStates(PairStates):
    """Psi is the sum over the waves of u(R) / R, times Y_l and the spins coupled to M = J."""

    def __init__(self, levels: xr.Dataset) -> None:
        super().__init__(levels)
        self._spec, self._columns = Angular.of(levels).oriented

    def values(self, xi: np.ndarray) -> np.ndarray:
        R = np.linalg.norm(xi[:, 0], axis=1)
        return np.einsum("kspc,zpc->kszp", self._at(R), self._waves(xi[:, 0])) / R

    def moments(
        self, observables: Callable[[np.ndarray], np.ndarray], powers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The waves interfere in an observable that depends on the direction."""
        cos, weights = gauss(int(self._spec.labels["K"].max()) + SPARE_ANGLES)
        directions = np.transpose([np.sqrt(1 - cos**2), np.zeros(len(cos)), cos])
        waves, shapes = self._waves(directions), observables(directions[:, None])
        angular = np.einsum(
            "p,zpc,zpd,po->ocd", 2 * np.pi * weights, waves.conj(), waves, shapes
        ).real
        R, steps = gauss_rule(self.grid.edges, self.grid.order + 1 + int(powers.max()) // 2)
        u = self._at(R)
        radial = np.einsum(
            "ksrc,ksrd,ro->ksocd", u, u, steps[:, None] * R[:, None] ** powers, optimize=True
        )
        rounding = ROUNDING * np.linalg.trace(radial[-1]) * abs(shapes).max(axis=0)
        return (radial * angular).sum(axis=(-2, -1)), rounding

    def weights(self, rotation: np.ndarray) -> tuple[Angular, np.ndarray]:
        return StatesOnGrid.weights(self, rotation)

    def _waves(self, vectors: np.ndarray) -> np.ndarray:
        """Each wave's function of the direction and the spins, along (spin state, point, wave)."""
        return value_table(self._spec, vectors).T @ self._columns
