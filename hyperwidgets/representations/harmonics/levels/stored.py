"""Bound states in harmonics as the variables of a result, and back.

Psi = R^((1 - d) / 2) times the sum over a few components of `radial` times `angular`. A result with
too many harmonics holds only the low ones in `angular`, and adds `pair_products`: the products of
the components, integrated over all angles but a pair's hyperangle.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.polynomial.polynomial import polyfit

from ....harmonics.bases.basis import BasisSpec
from ....harmonics.bases.orbits import MIRRORED, highest_M
from ....harmonics.spins import multiplicity, multiplicity_name
from ....harmonics.symmetry.projector import Symmetry
from ....harmonics.symmetry.stored import Angular, coupling_labels
from ....harmonics.values.evaluation import value_table
from ....model.forces.scales import scales_of
from ....model.j_terms import orbits_and_spins
from ....model.schema import quantity
from ....model.spaces import solid_angle
from ....model.system import Pair
from ....radial.means.distances import DistanceDensity
from ....radial.means.sampling import as_normal, error_of_mean, sobol_points
from ....runtime.checks import Refusal
from ....runtime.progress import track
from ...protocol import Problem, StatesOnGrid
from ..channels.densities import frame_density, hyperangle_density
from ..channels.hyperangle import HyperangleRule, hyperangle_rule
from ..channels.space import ChannelSpace
from ..channels.triangles import amplitudes
from ..coupling.adiabatic import leading_span
from .extrapolation import series_limit, slow_rest
from .solver import Spectrum

_ACCURACY = 1e-6  # of a stored wave function's norm
_VALUES_AT_ONCE = 4_000_000
_MOST_VALUES = 1e8  # which take some seconds
_BATCHES, _POINTS = 8, 2048  # other numbers would move the moments that tests/released holds


def stored_states(problem: Problem, solutions: Sequence[Spectrum]) -> xr.Dataset:
    """The last step's states at a few of its cut-offs, on the few components that span them all."""
    spectrum = solutions[-1]
    space, grid, units = spectrum.space, spectrum.grid, problem.system.units
    stages = sorted(spectrum.states)
    u = np.zeros((len(stages), *spectrum.states[stages[-1]].shape))
    for row, K in zip(u, stages, strict=True):
        row[..., : spectrum.states[K].shape[-1]] = spectrum.states[K]
    # A state's largest coefficient is positive, and so is its overlap with the coarser stages.
    top = u[-1].reshape(u.shape[1], -1)
    top *= np.sign(top[np.arange(len(top)), abs(top).argmax(axis=1)])[:, None]
    u *= np.where(np.einsum("ksrc,src->ks", u, u[-1]) < 0, -1, 1)[..., None, None]
    columns = leading_span(u, _ACCURACY)
    radial, energies = u @ columns / np.sqrt(grid.weights)[:, None], spectrum.energies
    variables = {
        "energy_at": quantity(("cutoff", "state"), energies, "energy at a cut-off", units.energy),
        "radial": quantity(("stage", "state", "R", "component"), radial, "R^((d-1)/2) Psi"),
        "angular": quantity(("harmonic", "component"), space.on_harmonics(columns), "weight"),
    }
    coords = {
        "cutoff": spectrum.cutoffs,
        "stage": stages,
        "R": quantity("R", grid.R, "hyper-radius", units.length),
        "edge": quantity("edge", grid.edges, "end of a radial element", units.length),
    }
    attrs = {"radial_order": grid.order, "radial_power": grid.power}
    # A graded plan has too few cut-offs for a series, and a core makes them converge faster.
    attrs["cusps"] = int(scales_of(space.system).has_cusps and not space.plan.is_graded)
    stored = xr.Dataset(variables, coords | space.harmonics.coords(), space.details() | attrs)
    if problem.term.J is not None:
        stored = stored.merge(_shares(space, u, columns))
    if space.written_degrees[-1] < space.degrees[-1]:
        rule = space.rule()
        stored["pair_products"] = xr.DataArray(
            [frame_density(space, frame, columns, rule) for frame in space.frames],
            {"pair": [str(frame.pairs[0]) for frame in space.frames], "sine": rule.sin},
            ("pair", "sine", "component", "other_component"),
            attrs={"long_name": "products of components, at a pair's share of R"},
        )
    return stored


def _shares(space: ChannelSpace, u: np.ndarray, columns: np.ndarray) -> xr.Dataset:
    """The probability of each L and S in states (stage, state, radius, channel)."""
    couplings = orbits_and_spins(space.system, space.term.J or 0, space.term.parity)
    products = np.zeros((len(couplings), columns.shape[1], columns.shape[1]))
    for expansion, part in zip(space.frames[0].expansions, space.by_degree(columns), strict=True):
        labels, rows = expansion.shell.labels, expansion.to_rows(part)
        totals = labels[multiplicity_name(space.vectors + 1)]
        for total, (L, S) in zip(products, couplings, strict=True):
            own = rows[(labels["L"] == L) & (totals == multiplicity(S))]
            total += own.T @ own
    small = u @ columns
    shares = np.tensordot(small.mT @ small, products, ((2, 3), (1, 2)))
    variable = quantity(("stage", "state", "coupling"), shares, "probability of L and S")
    return xr.Dataset({"share": variable}, coupling_labels(couplings))


class HarmonicStates(StatesOnGrid):
    """The states of a result in harmonics. Its stages are a few cut-offs in K."""

    def __init__(self, levels: xr.Dataset) -> None:
        super().__init__(levels)
        self._cutoffs, self._products = levels.stage.values, levels.get("pair_products")
        self._highest = int(self._cutoffs.max())
        if self.K_max is not None and self._highest < self.K_max - 1:
            self.K_max = self._highest  # a file of an earlier release may state more than it holds

    def densities(self, pair: Pair) -> Iterator[DistanceDensity]:
        rule, products = self._pair_products(pair)
        lengths = rule.sin / math.sqrt(self.system.reduced_mass(pair))
        for radial in track(self.radial, "Stages"):
            yield DistanceDensity(self.grid, radial, lengths, products, self.system.space)

    def contact(self, pair: Pair) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first point of the rule in the hyperangle is as good as contact."""
        if len(self.system.particles) == 2:
            return super().contact(pair)
        rule, products = self._pair_products(pair)
        space = self.system.space  # on a line, the weights hold both directions already
        volume = rule.weights[0] * (solid_angle(space) if space > 1 else 1)
        values = self.at_contact(pair, products[0] / volume)
        if not self.levels.attrs["cusps"]:
            return values[-1], *self.limit(values)
        return values[-1], *_limit_at_cusp(self._cutoffs + self.system.dimension / 2, values)

    def values(self, xi: np.ndarray) -> np.ndarray:
        angular = self._whole_angular()
        spec, columns = angular.oriented
        values = []
        for piece in track(_pieces(xi.reshape(len(xi), -1), spec.size), "Points"):
            R = np.linalg.norm(piece, axis=1)
            radial = self.radial_at(R) / R[:, None, None, None] ** ((spec.dimension - 1) / 2)
            values.append(np.einsum("pksc,zpc->kszp", radial, value_table(spec, piece).T @ columns))
        psi = np.concatenate(values, axis=-1)
        if spec.labels["L"][0] == MIRRORED:  # those harmonics are imaginary
            psi *= -1j
        return psi[:, :, 0] if angular.spins is None else psi

    def mean_squares(self, xi: np.ndarray, R: np.ndarray) -> np.ndarray:
        spec, columns = self._used
        u = np.moveaxis(self.radial_at(R), 0, -1) / R ** ((spec.dimension - 1) / 2)
        pieces = (amplitudes(spec, columns, piece) for piece in _pieces(xi, spec.size))
        return np.concatenate([sum(abs(part @ u) ** 2 for part in parts) for parts in pieces], 2)

    def draw(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Directions are uniform, and R is uniform between two points of the grid."""
        dimension, (R, weights) = self.system.dimension, self.hyperradii()
        shares = weights + np.r_[0, weights[:-1]]
        below, edges = np.r_[0, shares.cumsum()] / shares.sum(), np.r_[self.grid.edges[0], R]
        uniform = sobol_points(1 + dimension, count, seed)
        sizes, cells = (
            np.interp(uniform[:, 0], below, edges),
            below[1:-1].searchsorted(uniform[:, 0]),
        )
        points = as_normal(uniform[:, 1:])
        points *= (sizes / np.linalg.norm(points, axis=1))[:, None]
        volumes = sizes ** (dimension - 1) * np.diff(edges)[cells] / shares[cells]
        return points.reshape(count, -1, self.system.space), volumes

    def can_afford(self, shapes: int, sizes: int) -> bool:
        spec, columns = self._used
        parts = len(columns) * (int(spec.labels["L"].max()) + 1 if spec.space == 3 else 1)
        return shapes * (spec.size + parts * self.radial[..., 0, 0].size * sizes) <= _MOST_VALUES

    def moments(
        self, observables: Callable[[np.ndarray], np.ndarray], powers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """R is integrated exactly, and the angles by independent batches of Sobol points."""
        if self.term.J is None:
            spec, columns = self._used
            M = highest_M(spec.space, spec.labels["L"])
            spec = replace(spec, labels=spec.labels | {"M": M})
        else:
            spec, columns = self._whole_angular().oriented
        weights = self.grid.weights[:, None] * self.grid.R[:, None] ** np.r_[0, powers]
        means = []
        for batch in track(range(_BATCHES), "Batches"):
            points = as_normal(sobol_points(spec.dimension, _POINTS, batch))
            points /= np.linalg.norm(points, axis=1, keepdims=True)
            pieces = _pieces(points, spec.size)
            values = np.dstack([columns.mT @ value_table(spec, piece) for piece in pieces])
            density = np.sum([abs(self.radial @ z).mT ** 2 @ weights for z in values], axis=0)
            shapes = observables(points.reshape(_POINTS, -1, spec.space))
            means.append((density[..., 1:] * shapes).sum(axis=2) / density[..., :1].sum(axis=2))
        return np.mean(means, axis=0), error_of_mean(np.array(means)[:, -1])

    def shares(self) -> np.ndarray:
        return self.levels.share.transpose("stage", "state", "coupling").values

    def limit(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        K, system = self._cutoffs, self.system
        floor = _ACCURACY * abs(values[-1])
        if len(K) == 1:
            return values[-1], floor + (0 if len(system.particles) == 2 else np.inf)
        if not self.levels.attrs["cusps"] or len(K) < 4:
            rest = np.maximum(abs(values[-1] - values[0]), slow_rest(K, values, system))
            return values[-1], floor + rest
        # The error is what one term less, and then one stage less, would change.
        three, two = series_limit(K, values, system, 3), series_limit(K, values, system, 2)
        earlier = series_limit(K[:-1], values[:-1], system, 2)
        return three, floor + abs(three - two) + abs(two - earlier)

    def _pair_products(self, pair: Pair) -> tuple[HyperangleRule, np.ndarray]:
        """The components' products (point, c, c) at each hyperangle of the pairs like this one."""
        symmetry, alike = Symmetry.of(self.system, self.term), self.pairs_like(pair)
        classes = [pairs for pairs in symmetry.pair_classes if pairs[0] in alike]
        rule = hyperangle_rule(len(self.system.particles) - 1, self.system.space, self._highest)
        if self._products is None:
            angular = Angular.of(self.levels)
            parts = [hyperangle_density(angular, symmetry.last_pair(c)[0], rule) for c in classes]
        else:
            parts = [self._products.sel(pair=str(pairs[0])).values for pairs in classes]
        return rule, np.average(parts, axis=0, weights=list(map(len, classes)))

    @cached_property
    def _used(self) -> tuple[BasisSpec, np.ndarray]:
        """`Angular.by_spin`, without the harmonics that no state has."""
        spec, columns = self._whole_angular().by_spin
        used = np.flatnonzero(abs(columns).max(axis=(0, 2)) > _ACCURACY**2)
        return spec.take(used), columns[:, used]

    def _whole_angular(self) -> Angular:
        if self._products is not None:
            raise Refusal(
                f"At K_max={self._highest} the wave function of {self.system.name} has too "
                "many harmonics to be kept whole, so it gives only weights and the distances of "
                f"pairs. For values and moments, solve with K_max={int(self.levels.K.max())}."
            )
        return Angular.of(self.levels)


def _limit_at_cusp(x: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The limit of a density on a cusp, which harmonics round off: a series in 1 / x, for x near K.

    The error is what one term less, and then one stage less, would change: twice that, since the
    values also oscillate. Far from the limit the fits can agree by chance, so it adds the square of
    the relative step to the limit.
    """
    last = values[-1]
    if len(x) < 3:
        return last, np.full(last.shape, np.inf)
    two, one = polyfit(1 / x[-3:], values[-3:], 2)[0], polyfit(1 / x[-2:], values[-2:], 1)[0]
    earlier = polyfit(1 / x[-3:-1], values[-3:-1], 1)[0]
    square = np.divide((two - last) ** 2, last, out=np.zeros(last.shape), where=last > 0)
    return two, 2 * (abs(two - one) + abs(one - earlier)) + square + _ACCURACY * last


def _pieces(points: np.ndarray, harmonics: int) -> list[np.ndarray]:
    return np.array_split(points, math.ceil(harmonics * len(points) / _VALUES_AT_ONCE))
