"""Values of a state at points, and means by importance sampling with scrambled Sobol points."""

import math
from collections.abc import Callable

import numpy as np

from ....radial.means.sampling import as_normal, error_of_mean, sobol_points
from ....runtime.progress import track
from ..basis import Expansion, Space
from .orientations import orientations

_VALUES_AT_ONCE = 500_000
_BATCHES, _VALUES_IN_A_BATCH = 16, 2**22  # which take about a second
_FEWEST_POINTS, _MOST_POINTS = 2**8, 2**13
_PILOTS = 3  # batches by which the sampling density is fitted to the state
_EVEN_SHARE = 0.1  # of the points, which go to all Gaussians alike and so reach the tails
_SOFTENING = 0.8  # of an exponent: a source that is wider than the state keeps the weights bounded


class WaveFunction:
    """The sum over all images of an expansion, with a norm of one over the Jacobi vectors."""

    def __init__(self, space: Space, expansion: Expansion) -> None:
        self.prefactor, images = space.prefactor, space.images(expansion.functions)
        self._A, self._u = images.A.reshape(space.vectors**2, -1), images.u
        states = expansion.coefficients.shape[1]
        c = expansion.coefficients.reshape(-1, 1, space.parts, states)
        c = (space.weights[0, :, : space.spin_states] @ c).reshape(-1, space.spin_states, states)
        self._weights = c.mT * (images.scale[:, None, None] / space.norm)

    def __call__(self, xi: np.ndarray, M: int) -> np.ndarray:
        """Psi along (state, spin state, point), at xi (point, vector, axis), with this M."""
        values = []
        for piece in _pieces(xi, len(self._weights)):
            terms = _gaussians(piece, self._A)
            if self.prefactor.vectors:
                terms = terms * self._prefactors(piece, M)
            values.append(np.tensordot(self._weights, terms, (0, 1)))
        psi = np.concatenate(values, axis=2)
        return psi if M else psi.real

    def density(self, xi: np.ndarray, M: int) -> np.ndarray:
        return (abs(self(xi, M)) ** 2).sum(axis=1)

    def mean_squares(self, xi: np.ndarray, R: np.ndarray) -> np.ndarray:
        """The density (state, shape, R) over all orientations, which only the prefactors feel."""
        turns, shares = orientations(self.prefactor.space, self.prefactor.L)
        M, (functions, states, _) = self.prefactor.M, self._weights.shape
        squares = np.zeros((len(xi), len(R), states))
        for at in _pieces(np.arange(len(xi)), functions * len(R)):
            points = (xi[at, None] * R[:, None, None]).reshape(-1, *xi.shape[1:])
            terms = _gaussians(points, self._A).reshape(len(at), len(R), functions)
            for turn, share in zip(turns, shares, strict=True):
                factors = self._prefactors(xi[at] @ turn.T, M)[..., None]
                psi = terms @ (factors * self._weights.reshape(functions, -1))
                by_spin = abs(psi if M else psi.real).reshape(len(at), len(R), states, -1)
                squares[at] += share * (by_spin**2).sum(axis=3)
        return np.moveaxis(squares, 2, 0) * R ** (2 * sum(self.prefactor.minors))

    def _prefactors(self, xi: np.ndarray, M: int) -> np.ndarray:
        """The polynomials along (point, function); one column of ones if there are none."""
        if not self.prefactor.vectors:
            return np.ones((len(xi), 1))
        return self.prefactor.values(np.tensordot(xi, self._u, (1, 1)).transpose(0, 3, 2, 1), M)


class Mixture:
    """The sampling density: a sum of normal distributions, one for each image of each function.

    It is fitted to the states on a few batches of `count` points.
    """

    def __init__(self, space: Space, expansion: Expansion, count: int) -> None:
        A = space.permutations.mT @ expansion.functions.A.real[:, None] @ space.permutations
        # A prefactor of degree l multiplies the mean square radius by 1 + 2 l / d.
        widening = 1 + 2 * sum(space.prefactor.minors) / space.system.dimension
        A = 2 * _SOFTENING / widening * A.reshape(-1, space.vectors, space.vectors)
        self.size, self._axes = len(A), space.axes
        self._A, self._norms = A.reshape(self.size, -1).T, np.linalg.det(A) ** (space.axes / 2)
        self._frames = np.linalg.cholesky(np.linalg.inv(2 * A))
        self._shares = np.full(self.size, 1 / self.size)
        psi = WaveFunction(space, expansion)
        for pilot in range(_PILOTS):
            self._adapt(psi, count, _BATCHES + pilot)

    def draw(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Points, and the volumes that they stand for, up to a constant."""
        uniform = sobol_points(1 + self._axes * self._frames.shape[1], count, seed)
        sources = np.searchsorted(np.cumsum(self._shares)[:-1], uniform[:, 0])
        xi = self._frames[sources] @ as_normal(uniform[:, 1:]).reshape(count, -1, self._axes)
        densities = [self._by_source(piece).sum(axis=1) for piece in _pieces(xi, self.size)]
        return xi, 1 / np.concatenate(densities)

    def _adapt(self, psi: WaveFunction, count: int, seed: int) -> None:
        """Give each source the share of the states' probability that it accounts for."""
        xi, volumes = self.draw(count, seed)
        weights = psi.density(xi, psi.prefactor.M) * volumes
        weights = (weights / weights.sum(axis=1, keepdims=True)).mean(axis=0) * volumes
        pieces = zip(_pieces(xi, self.size), _pieces(weights, self.size), strict=True)
        shares = sum(weight @ self._by_source(piece) for piece, weight in pieces)
        self._shares = (1 - _EVEN_SHARE) * shares / np.sum(shares) + _EVEN_SHARE / self.size

    def _by_source(self, xi: np.ndarray) -> np.ndarray:
        return _gaussians(xi, self._A) * (self._shares * self._norms)


def sampled_means(
    space: Space,
    expansions: list[Expansion],
    observables: Callable[[np.ndarray], np.ndarray],
    most_points: int = _MOST_POINTS,
) -> tuple[np.ndarray, np.ndarray]:
    """Means (stage, state, observable) in the state M = L, and their errors at the last stage."""
    waves = [WaveFunction(space, expansion) for expansion in expansions]
    sources = len(expansions[-1].functions) * len(space.permutations)
    count = 2 ** int(math.log2(_VALUES_IN_A_BATCH / sources / (4 if space.oscillating else 1)))
    count = min(max(count, _FEWEST_POINTS), most_points)
    mixture = Mixture(space, expansions[-1], count)
    sums, norms = [], []
    for batch in track(range(_BATCHES), "Batches"):
        xi, volumes = mixture.draw(count, batch)
        weights = np.array([psi.density(xi, space.term.L) * volumes for psi in waves])
        sums.append(weights @ observables(xi))
        norms.append(weights.sum(axis=2, keepdims=True))
    error = error_of_mean(np.divide(sums, norms)[:, -1])
    return np.sum(sums, axis=0) / np.sum(norms, axis=0), error


def _gaussians(xi: np.ndarray, A: np.ndarray) -> np.ndarray:
    """exp(-xi A xi) along (point, function), for flattened A in columns."""
    exponents = -(xi @ xi.mT).reshape(len(xi), -1) @ A
    np.maximum(exponents.real, -200.0, out=exponents.real)  # underflow is many times slower
    return np.exp(exponents, out=exponents)


def _pieces(points: np.ndarray, functions: int) -> list[np.ndarray]:
    count = math.ceil(functions * len(points) / _VALUES_AT_ONCE)
    return np.array_split(points, max(min(count, len(points)), 1))
