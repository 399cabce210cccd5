"""A three-body force as a sum of Gaussians c exp(-(a12 r12^2 + a13 r13^2 + a23 r23^2)).

A few terms with free exponents come first, and are exact for a force of that form. If they are not,
further ones are picked from a grid by orthogonal matching pursuit. The fit is a heuristic, on
triangles such as a bound state might have. What it misses is measured in the state itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, permutations, product
from typing import NamedTuple

import numpy as np
import scipy

from ...model.forces.of_system import pair_forces
from ...model.forces.three_body import triple_forces
from ...model.forms.three_body import order_of_sides
from ...model.system import Pair, System, Triple, kinds_of_triple, pairs_of
from ...runtime.caching import cached
from .basis import Space
from .forces import binding_lengths

EXACT = 1e-10  # a relative misfit that is rounding

_TRIANGLES = 3000
_LEAST_WEIGHT = 0.02
_WIDTHS = 0.25, 4.0  # of the triangles' clouds, in the forces' shortest and longest length
_FREE = 3  # terms with free exponents, apart from their images
_GRID = 12  # exponents on each side
_MOST_TERMS, _AIM = 300, 1e-4
_ENOUGH = 0.1  # the misfit of a sum that guides the search


@dataclass(frozen=True)
class GaussianSum:
    """`exponents` lie along (term, side).

    The `misfit` is a root mean square, relative to the force. `missed` is that in kinetic energies.
    """

    strengths: np.ndarray
    exponents: np.ndarray
    misfit: float
    missed: float

    def __call__(self, sides: np.ndarray) -> np.ndarray:
        return self.strengths @ np.exp(-(self.exponents @ sides**2).clip(max=200))


class Fit(NamedTuple):
    """A short sum, which is enough for a search, and the full one."""

    short: GaussianSum
    full: GaussianSum


@cached
def fits_of(system: System) -> dict[Triple, Fit]:
    fits = {}
    for first, triples in kinds_of_triple(system).items():
        sums = _Fitter(system, first).sums()
        for triple in triples:
            order = list(_orders(system, first, triple)[0])
            fits[triple] = Fit(*(replace(s, exponents=s.exponents[:, order]) for s in sums))
    return fits


def _kinetic_scale(system: System) -> float:
    """The kinetic energy of the lightest pair within the range of the forces."""
    return system.units.hbar2 / (
        2 * min(map(system.reduced_mass, system.pairs)) * binding_lengths(system)[0] ** 2
    )


def misfit_of(system: System) -> float:
    """The most that a triple's full sum has `missed`."""
    return max((fit.full.missed for fit in fits_of(system).values()), default=0.0)


def missed_energy(space: Space, xi: np.ndarray) -> np.ndarray:
    """The three-body forces less their full sums, along (point, order of perturbation).

    The second order takes every excitation to cost just the kinetic energy and the repulsion.
    """
    system, total = space.system, np.zeros(len(xi))
    distances = np.linalg.norm(space.w @ xi, axis=-1).T
    for triple, force in triple_forces(system).items():
        sides = distances[list(map(system.pairs.index, pairs_of(triple)))]
        total += force(*sides) - fits_of(system)[triple].full(sides)
    return np.c_[
        total, total**2 / (_kinetic_scale(system) + _repulsion(system, system.pairs, distances))
    ]


def _repulsion(system: System, pairs: Sequence[Pair], distances: np.ndarray) -> np.ndarray:
    forces = (pair_forces(system, pair)[0] for pair in pairs)
    return np.sum([V(r).clip(0) for V, r in zip(forces, distances, strict=False)], axis=0)


def _orders(system: System, first: Triple, other: Triple) -> list[tuple[int, ...]]:
    """The side of `first` that each side of `other` stands for, in all ways to match them."""
    kinds = [system.particles[number - 1] for number in other]
    matches = (p for p in permutations(first) if [system.particles[n - 1] for n in p] == kinds)
    return list(map(order_of_sides, matches))


class _Fitter:
    """Each term comes with its images under the exchanges of identical particles."""

    def __init__(self, system: System, triple: Triple) -> None:
        self._orders = np.array(_orders(system, triple, triple))
        force, rng = triple_forces(system)[triple], np.random.default_rng(0)
        shortest, longest = binding_lengths(system)
        low, high = np.log(np.multiply(_WIDTHS, (shortest, longest)))
        widths = np.exp(rng.uniform(low, high, (_TRIANGLES, 1)) + rng.normal(0, 0.3, (3, 1, 1)))
        positions = widths * rng.normal(size=(3, _TRIANGLES, system.space)) / np.sqrt(system.space)
        sides = np.linalg.norm(positions[[0, 0, 1]] - positions[[1, 2, 2]], axis=-1)
        # A misfit counts against the kinetic energy, and any repulsion that keeps a state out.
        # Deep in a core the sum is drawn to zero instead, lest it dig a well there.
        scale, values = _kinetic_scale(system), force(*sides)
        barrier = values.clip(0) + _repulsion(system, pairs_of(triple), sides)
        shares = 1 / (1 + barrier / (3 * scale))
        self._weights = np.hypot(shares, _LEAST_WEIGHT if force.cores.any() else 0)
        target = values * shares**2 / self._weights
        self._size = float(np.linalg.norm(target))
        self._squares, self._target = sides**2, target / (self._size or 1)
        self._unit = scale * np.sqrt(_TRIANGLES)
        self._rates = np.geomspace(0.02 / longest**2, 20 / shortest**2, _GRID)

    def sums(self) -> tuple[GaussianSum, GaussianSum]:
        """The shortest sum that is of use, and the best."""
        is_symmetric = len(self._orders) == 6
        grid = combinations_with_replacement(self._rates, 3) if is_symmetric else None
        candidates = np.array(list(grid or product(self._rates, repeat=3)))
        columns = self._columns(candidates)
        chosen, sums = np.zeros((0, 3)), []
        for _ in range(_FREE):
            best = self._picked(self._columns(chosen), columns, 1)
            chosen = self._polished(np.r_[chosen, candidates[best]])
            sums.append(self._sum(chosen))
            if sums[-1].misfit < EXACT:
                return sums[-1], sums[-1]
        more = self._picked(self._columns(chosen), columns, _MOST_TERMS // len(self._orders))
        short = next((each for each in sums if each.misfit < _ENOUGH), sums[-1])
        return short, self._sum(np.r_[chosen, candidates[more]])

    def _columns(self, exponents: np.ndarray) -> np.ndarray:
        """The weighted values along (triangle, term)."""
        powers = (exponents[:, self._orders] @ self._squares).clip(max=200)
        return (np.exp(-powers).sum(axis=1) * self._weights).T

    def _solved(self, exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best strengths and the residuals. A ridge keeps terms from cancelling each other."""
        columns = self._columns(exponents)
        strengths = np.linalg.lstsq(columns, self._target, rcond=1e-7)[0]
        return strengths, columns @ strengths - self._target

    def _polished(self, exponents: np.ndarray) -> np.ndarray:
        def residuals(logarithms: np.ndarray) -> np.ndarray:
            return self._solved(np.exp(logarithms).reshape(-1, 3))[1]

        bounds = np.log([1e-3 * self._rates[0], 10 * self._rates[-1]])
        start = np.log(exponents).ravel().clip(*bounds)
        fit = scipy.optimize.least_squares(residuals, start, bounds=bounds, max_nfev=30, gtol=1e-14)
        exponents = np.exp(fit.x).reshape(-1, 3)
        # A term that is all but symmetric is made so, and has fewer images.
        images = exponents[:, self._orders]
        is_close = np.isclose(images, exponents[:, None], 1e-3, 0).all(axis=2, keepdims=True)
        return np.sort(images * is_close, axis=1).sum(axis=1) / is_close.sum(axis=1)

    def _picked(self, known: np.ndarray, columns: np.ndarray, count: int) -> list[int]:
        """The columns that, one after another, explain the most of what is left."""
        basis, sizes = np.linalg.qr(known)[0].T, (columns**2).sum(axis=0)
        left = self._target - basis.T @ (basis @ self._target)
        norms = sizes - ((basis @ columns) ** 2).sum(axis=0)  # squared, outside the basis
        picked: list[int] = []
        while len(picked) < count and (not picked or np.linalg.norm(left) > _AIM):
            gains = (left @ columns) ** 2 / np.where(norms > 1e-10 * sizes, norms, np.inf)
            if picked and not gains.any():
                break
            picked.append(int(gains.argmax()))
            new = columns[:, picked[-1]]
            for _ in range(2):
                new = new - basis.T @ (basis @ new)
            new /= np.linalg.norm(new)
            basis, left = np.vstack([basis, new]), left - new * (new @ left)
            norms -= (new @ columns) ** 2
        return picked

    def _sum(self, exponents: np.ndarray) -> GaussianSum:
        strengths, residuals = self._solved(exponents)
        # Images that coincide, as those of a symmetric term do, become one term.
        images, same = np.unique(
            exponents[:, self._orders].reshape(-1, 3), axis=0, return_inverse=True
        )
        total = np.bincount(same, np.repeat(self._size * strengths, len(self._orders)))
        misfit = float(np.linalg.norm(residuals))
        return GaussianSum(total, images, misfit, misfit * self._size / self._unit)
