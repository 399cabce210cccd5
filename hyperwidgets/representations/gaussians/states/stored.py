"""States in Gaussians as the variables of a result, and back."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from ....harmonics.symmetry.stored import Angular
from ....model.schema import quantity
from ....model.system import Pair
from ....runtime.resources import one_thread
from ...protocol import Problem, States
from ..basis import Expansion, Gaussians, Space
from ..integrals import Overlaps
from ..levels import DOUBLING, Stages
from .densities import PairDensity
from .projection import on_harmonics
from .sampling import Mixture, WaveFunction, sampled_means

_STORED_STAGES = 2 * DOUBLING + 1  # from a quarter of the basis to the whole
_PILOT_POINTS = 2**11
_MOST_TERMS = 6e8  # which take some seconds
_LEAST_ERROR = 1e-6  # the ridge shifts an energy by 1e-12 or more, and a state by the root of that


def stored_states(problem: Problem, solutions: Sequence[tuple[Space, Stages]]) -> xr.Dataset:
    """The last few stages (`rung`), one after another along `gaussian`, and the energies of all."""
    space, stages = solutions[-1]
    kept, units = stages[-_STORED_STAGES:], problem.system.units
    functions = sum((stage.functions for stage in kept[1:]), kept[0].functions)
    sizes = [len(stage.functions) for stage in kept]
    coefficients = np.zeros((len(kept), len(kept[-1].energies), len(functions), space.parts))
    for row, columns, span in zip(coefficients, _signed(space, kept), _spans(sizes), strict=True):
        row[:, span] = columns.T.reshape(len(row), -1, space.parts)
    energies = [stage.energies for stage in stages]
    matrix = ("gaussian", "row_vector", "column_vector")
    variables = {
        "energy_at": quantity(("cutoff", "state"), energies, "energy at a cut-off", units.energy),
        "exponent": quantity(matrix, functions.A, "A of exp(-xi A xi)"),
        "coefficient": quantity(("rung", "state", "gaussian", "part"), coefficients, "weight"),
    }
    if space.prefactor.vectors:
        dims = ("gaussian", "global_vector", "column_vector")
        variables["direction"] = quantity(dims, functions.u, "u of a global vector u xi")
    coords = {
        "cutoff": np.arange(len(stages)),
        "gaussians_at": ("cutoff", [len(stage.functions) for stage in stages]),
        "rung": sizes,
    }
    return xr.Dataset(variables, coords, {"gaussians": sizes[-1], "tree": str(space.symmetry.tree)})


def _spans(sizes: list[int]) -> list[slice]:
    return [slice(end - size, end) for end, size in zip(np.cumsum(sizes), sizes, strict=True)]


def _signed(space: Space, stages: Stages) -> list[np.ndarray]:
    """Coefficients that make a state's largest overlap with a function positive, at every stage."""
    finest = stages[-1]
    overlaps = [
        _overlap_matrix(space, stage.functions, finest.functions) @ finest.coefficients
        for stage in stages
    ]
    signs = np.sign(np.take_along_axis(overlaps[-1], abs(overlaps[-1]).argmax(axis=0)[None], 0))
    return [
        stage.coefficients * signs * np.where((stage.coefficients * along).sum(axis=0) < 0, -1, 1)
        for stage, along in zip(stages, overlaps, strict=True)
    ]


def _overlap_matrix(space: Space, rows: Gaussians, columns: Gaussians) -> np.ndarray:
    blocks = (Overlaps(space, *sides) for _, *sides in space.blocks(space.stack(rows), columns))
    overlaps = (b.plain * b.polynomial(dict.fromkeys(b.rho, 0.0))[0] for b in blocks)
    return np.vstack(list(map(space.to_matrix, overlaps)))


class GaussianStates(States):
    """The states of a result: its `space`, and its `expansions` at each stored stage."""

    def __init__(self, levels: xr.Dataset) -> None:
        super().__init__(levels)
        self.K_max = None  # though a file of an earlier release may state one
        A = levels.exponent.values
        self.space = Space(self.system, self.term, oscillating=np.iscomplexobj(A))
        u = levels.direction.values if "direction" in levels else A.real[:, :0]
        coefficients = levels.coefficient.transpose("rung", "gaussian", "part", "state").values
        self.expansions = [
            Expansion(Gaussians(A, u)[span], c[span].reshape(-1, c.shape[-1]))
            for c, span in zip(coefficients, _spans(levels.rung.values.tolist()), strict=True)
        ]

    @one_thread()
    def densities(self, pair: Pair) -> list[PairDensity]:
        return [PairDensity(self.space, each, self.pairs_like(pair)) for each in self.expansions]

    @one_thread()
    def values(self, xi: np.ndarray) -> np.ndarray:
        M = self.space.prefactor.M
        psi = np.array([WaveFunction(self.space, each)(xi, M) for each in self.expansions])
        return psi if self.space.symmetry.spins else psi[:, :, 0]

    @one_thread()
    def mean_squares(self, xi: np.ndarray, R: np.ndarray) -> np.ndarray:
        return np.array([WaveFunction(self.space, e).mean_squares(xi, R) for e in self.expansions])

    def hyperradii(self) -> tuple[np.ndarray, np.ndarray]:
        xi, volumes = self.draw(_PILOT_POINTS, 0)
        psi = WaveFunction(self.space, self.expansions[-1])
        return np.linalg.norm(xi, axis=(1, 2)), psi.density(xi, psi.prefactor.M).sum(0) * volumes

    def draw(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        return self._mixture.draw(count, seed)

    def can_afford(self, shapes: int, sizes: int) -> bool:
        terms = self.space.image_count * sum(len(each.functions) for each in self.expansions)
        return shapes * sizes * terms * (4 if self.space.oscillating else 1) <= _MOST_TERMS

    @one_thread()
    def contact(self, pair: Pair) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values = np.array([density.at_contact() for density in self.densities(pair)])
        return values[-1], *self.limit(values)

    @cached_property
    def _mixture(self) -> Mixture:
        return Mixture(self.space, self.expansions[-1], _PILOT_POINTS)

    @one_thread()
    def moments(
        self, observables: Callable[[np.ndarray], np.ndarray], powers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return sampled_means(self.space, self.expansions, observables)

    @one_thread()
    def weights(self, rotation: np.ndarray) -> tuple[Angular, np.ndarray]:
        angular = on_harmonics(self.space, self.expansions[-1])
        columns = angular.columns_after(rotation)
        by_state = columns.reshape(len(columns), self.levels.sizes["state"], -1)
        return angular, (by_state**2).sum(axis=2).T

    def limit(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """No bound makes a mean converge from one side, so its error is its whole recent range."""
        if len(values) < _STORED_STAGES:
            return values[-1], np.full(values[-1].shape, np.inf)
        return values[-1], abs(values - values[-1]).max(axis=0) + _LEAST_ERROR * abs(values[-1])
