"""The mean of a user's function of the three distances between three particles."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from itertools import permutations
from operator import add

import numpy as np

from ...model.arguments import Triple
from ...model.system import System, kinds_of_pair
from ...radial.means.sampling import error_of_mean
from ...representations.protocol import States
from ...runtime.checks import Refusal, TypeRefusal
from ...runtime.progress import track
from ...runtime.remarks import ConvergenceWarning, warn
from ...runtime.resources import one_thread
from ...runtime.triples import CheckedTriple, TripleFunction
from .clouds import Cloud, rules
from .states import StoredLevels

_NOISE = 1e-9  # no result holds a smaller part of a state
_NOWHERE = 1e-60  # of the probability: the function is not called at a point with less
_MANY_POINTS = 5e5  # for a function of scalars; the next rule would take four times as many

# The limits below are heuristic.
_SHARE = 0.25  # of the state's own error, at which the integral is good enough
_RARE = 1e-10  # the probability at either end of a length that is lost in a state's errors
_THIN = 1e-8  # a ratio of two sides, below which the same holds
_DOUBTFUL = 0.01  # of a mean, that may come from those places without a warning
_FEWEST_POINTS = 100  # that in effect share a mean, by Kish's count
_FAILING = 1e-7  # the probability in which rounding may fail a formula, as arccos near a line
_STEEP = 2**11  # a probability that grows more than this from r to 2 r is leaving a core


@one_thread()
def triple_means(
    stored: StoredLevels, triple: Triple, function: TripleFunction
) -> tuple[np.ndarray, np.ndarray]:
    """The means (stage, state), and each state's error from their integration."""
    integrand = _Integrand(_checked(function), _triples_like(stored.system, triple))
    sums, error = _integrated(stored, integrand)
    # A function such as 1 / r^12 magnifies the noise that a state has inside a core.
    if sums.doubt and (cores := _cores(stored.states)).any():
        sums, error = _integrated(stored, replace(integrand, cores=cores))
    if sums.doubt:
        warn(f"The mean rests on {sums.doubt}. It may diverge.", ConvergenceWarning)
    return sums.means, error + sums.lost


def _checked(function: TripleFunction) -> CheckedTriple:
    if not callable(function):
        raise TypeRefusal(
            f"function={function!r} is not a function. Pass one such as lambda r12, r13, r23: r12."
        )
    checked = CheckedTriple(function, "The function of the triple")
    try:
        checked.require_same_in_arrays()
    except Refusal:  # as r12 / np.mean([r12, r13, r23]) is; `float` lets no array through
        return replace(checked, function=lambda *sides: function(*map(float, sides)))
    return checked


def _integrated(stored: StoredLevels, integrand: "_Integrand") -> tuple["_Sums", np.ndarray]:
    """Refine the rule until its error is small beside the states' own, or no finer one is left."""
    for rule in rules(stored.states):
        batches = [reduce(add, map(integrand.sums, batch())) for batch in track(rule, "Batches")]
        by_batch, sums = np.array([each.means for each in batches]), reduce(add, batches)
        limits = np.array([stored.limit(means)[0] for means in by_batch])
        error = np.maximum(error_of_mean(by_batch[:, -1]), error_of_mean(limits))
        is_slow = sums.points > _MANY_POINTS and not integrand.function.takes_arrays
        if is_slow or (error <= _SHARE * stored.limit(sums.means)[1] + sums.lost).all():
            break
    return sums, error


def _cores(states: States) -> np.ndarray:
    """The radius of each pair's core, as (particle, particle); 0 if it has none."""
    cores = np.zeros([len(states.system.particles)] * 2)
    for first, pairs in kinds_of_pair(states.system).items():
        r = states.rough_distance(first) * 2 ** np.arange(-14, 1, 1 / 8)
        below = (states.pair_density(first, r)[-1] * r).max(axis=0).cumsum() * math.log(2) / 8
        edge = int((below < _RARE).sum()) - 1
        if 0 <= edge < len(r) - 8 and below[edge + 8] > _STEEP * _RARE:
            for i, j in pairs:
                cores[i - 1, j - 1] = cores[j - 1, i - 1] = r[edge]
    return cores


def _triples_like(system: System, triple: Triple) -> list[tuple[int, ...]]:
    """The ordered triples, counted from 0, that differ from this only by identical particles.

    One row of a mixed symmetry tells them apart, but the whole state does not.
    """
    kinds = system.particles
    wanted = [kinds[number - 1] for number in triple]
    return [t for t in permutations(range(len(kinds)), 3) if [kinds[n] for n in t] == wanted]


@dataclass(frozen=True)
class _Sums:
    """Sums over some points. All but the first two are of the finest stage."""

    total: np.ndarray  # of the weights times the function
    weights: np.ndarray  # (stage, state, size)
    parts: np.ndarray  # (state, size), of the weights times the function's absolute value
    thin: np.ndarray  # the same, of the triangles with a very short side
    squares: np.ndarray  # of each point's part
    failing: np.ndarray  # the weight of the points at which the function has no value
    points: int

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(*map(add, vars(self).values(), vars(other).values()))

    @property
    def means(self) -> np.ndarray:
        return self.total / self.weights.sum(axis=2)

    @property
    def lost(self) -> np.ndarray:
        """About what the failing points, the far tail and a state's noise may add to its mean."""
        norms = self.weights[-1].sum(axis=1)
        share = self.failing / norms + _NOISE
        return (share * self.parts.sum(axis=1) + self._in_rare(far=True)) / norms

    @property
    def doubt(self) -> str:
        """The place on which a mean rests, if it cannot be trusted; else empty."""
        whole = self.parts.sum(axis=1)
        if (self._in_rare(far=False) + self.thin > _DOUBTFUL * whole).any():
            return "particles that all but touch"
        if (self._in_rare(far=True) > _DOUBTFUL * whole).any():
            return "the far tail of a state"
        if (np.sqrt(_FEWEST_POINTS * self.squares) > whole).any():
            return "a few points of its integral"
        return ""

    def _in_rare(self, *, far: bool) -> np.ndarray:
        """The parts from the rarest sizes at one end."""
        order = slice(None, None, -1 if far else 1)
        so_far = self.weights[-1, :, order].cumsum(axis=1)
        return (self.parts[:, order] * (so_far < _RARE * so_far[:, -1:])).sum(axis=1)


@dataclass(frozen=True)
class _Integrand:
    """A function's mean over some `triples`. It counts as zero inside any of the `cores`."""

    function: CheckedTriple
    triples: list[tuple[int, ...]]
    cores: np.ndarray | None = None

    @np.errstate(over="ignore")
    def sums(self, cloud: Cloud) -> _Sums:
        weights, finest = cloud.weights, cloud.weights[-1]
        norms, count = finest.sum(axis=(1, 2)), len(self.triples)
        is_used = (finest > _NOWHERE * norms[:, None, None]).any(axis=0)
        if self.cores is not None:
            is_outside = cloud.distances[..., None] * cloud.sizes >= self.cores[..., None, None]
            is_used &= is_outside.all(axis=(0, 1))
        shape, size = np.nonzero(is_used)
        values, magnitudes, thin, fails = np.zeros((4, *is_used.shape))
        for i, j, k in self.triples:
            sides, f = cloud.distances[[i, i, j], [j, k, k]], np.zeros(is_used.shape)
            f[is_used] = self.function.unrecorded(sides[:, shape] * cloud.sizes[size]) / count
            if (is_bad := ~np.isfinite(f)).any():
                if (np.tensordot(finest, is_bad) > _FAILING * norms).any():
                    at = np.unravel_index((finest.sum(axis=0) * is_bad).argmax(), f.shape)
                    self.function.refuse(sides[:, at[0]] * cloud.sizes[at[1]])
                f[is_bad] = 0
                fails += is_bad / count
            values += f
            magnitudes += abs(f)
            thin += abs(f) * (sides.min(axis=0) < _THIN * sides.max(axis=0))[:, None]
        parts = finest * magnitudes
        return _Sums(
            total=np.tensordot(weights, values),
            weights=weights.sum(axis=2),
            parts=parts.sum(axis=1),
            thin=np.tensordot(finest, thin),
            squares=(parts**2).sum(axis=(1, 2)),
            failing=np.tensordot(finest, fails),
            points=count * len(shape),
        )
