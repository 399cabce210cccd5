"""W(R) in u'' = (W - k^2) u, as a few fixed matrices with strengths that depend on R.

A Coulomb force is one such matrix. Any other V(R sin(alpha)) is a table over R and alpha of low
rank, so a few dozen matrices hold it at every radius to about nine digits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.system import Pair, System
from .hyperangle import Rule, hyperangle_rule
from .pair_matrices import charge_terms, pair_matrices
from .space import ChannelSpace

OfRadii = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-8
_STORED_NUMBERS = 60_000_000


@dataclass(frozen=True)
class Factored:
    """`matrices` (term, row, column), and their `strengths` (radius, term)."""

    matrices: np.ndarray
    strengths: OfRadii


@dataclass(frozen=True)
class ChannelMatrix:
    """The diagonal barrier / R^2, the terms, a multiple of one, and a user's own matrix."""

    barrier: np.ndarray
    terms: tuple[Factored, ...]
    central: OfRadii
    extra: OfRadii | None = None

    @property
    def size(self) -> int:
        return len(self.barrier)

    def __call__(self, R: np.ndarray) -> np.ndarray:
        """W along (radius, row, column)."""
        diagonal = self.plain_diagonal(R)
        W = np.zeros((len(R), self.size, self.size), diagonal.dtype)
        np.einsum("rii->ri", W)[...] = diagonal
        for term in self.terms:
            W += np.tensordot(term.strengths(R), term.matrices, 1)
        return W + self.extra(R) if self.extra else W

    def plain_diagonal(self, R: np.ndarray) -> np.ndarray:
        """The barrier and the central term, along (radius, channel)."""
        return self.barrier / R[:, None] ** 2 + self.central(R)[:, None]

    def projected(self, columns: np.ndarray) -> "ChannelMatrix":
        """The same on orthonormal columns over the first channels."""
        n, extra = len(columns), self.extra
        terms = [
            replace(t, matrices=columns.T @ t.matrices[:, :n, :n] @ columns) for t in self.terms
        ]
        barrier = Factored(
            (columns.T * self.barrier[:n] @ columns)[None], lambda R: R[:, None] ** -2.0
        )
        own = None if extra is None else lambda R: columns.T @ extra(R)[:, :n, :n] @ columns
        return ChannelMatrix(np.zeros(columns.shape[1]), (*terms, barrier), self.central, own)

    def at(self, R: np.ndarray, *, once: bool = False) -> "Sampled":
        """W at these radii, in the form that is quickest to apply many times, or `once`."""
        factored = [(term.strengths(R), term.matrices) for term in self.terms]
        stored = self.extra(R) if self.extra else None
        if not once and len(R) * self.size**2 < _STORED_NUMBERS:
            for strengths, matrices in [pair for pair in factored if len(pair[1]) > 2]:
                summed = np.tensordot(strengths, matrices, 1)
                stored = summed if stored is None else stored + summed
            factored = [pair for pair in factored if len(pair[1]) <= 2]
        return Sampled(self.plain_diagonal(R), factored, stored)


@dataclass(frozen=True)
class Sampled:
    """W at fixed radii. Vectors with fewer channels see the matrix of that lower cut-off."""

    plain: np.ndarray
    factored: list[tuple[np.ndarray, np.ndarray]]
    stored: np.ndarray | None

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        """W times vectors (radius, vector, channel)."""
        n = vectors.shape[-1]
        result = vectors * self.plain[:, None, :n]
        rows = vectors.reshape(-1, n)
        is_complex = np.iscomplexobj(rows)
        rows = np.vstack([rows.real, rows.imag]) if is_complex else rows  # keeps the matrix real
        for strengths, matrices in self.factored:
            for strength, matrix in zip(strengths.T, matrices, strict=True):
                product = (rows @ matrix[:n, :n]).reshape(-1, *vectors.shape)
                product = product[0] + 1j * product[1] if is_complex else product[0]
                result += strength[:, None, None] * product
        return result if self.stored is None else result + vectors @ self.stored[:, :n, :n]

    def potential_diagonal(self) -> np.ndarray:
        """The diagonal of all but `plain`, along (radius, channel)."""
        total = 0 * self.plain + sum(s @ np.einsum("sii->si", m) for s, m in self.factored)
        return total if self.stored is None else total + np.einsum("rii->ri", self.stored)


def channel_matrix(space: ChannelSpace, radii: np.ndarray) -> ChannelMatrix:
    """W for a space; a potential other than Coulomb's is exact at and between these radii."""
    system = space.system
    k2_per_energy, terms = 2 / system.units.hbar2, []
    strengths = [len(f.pairs) * system.coulomb_strength(f.pairs[0]) for f in space.frames]
    if any(strengths):
        terms.append(
            Factored(charge_terms(space, strengths)[None], lambda R: k2_per_energy / R[:, None])
        )
    if system.potential:
        terms.append(_smooth_term(space, radii))
    order = space.K + (system.dimension - 3) / 2

    def central(R: np.ndarray) -> np.ndarray:
        return k2_per_energy * continued(system.hyperradial_potential, system.hyperradial, R)

    extra = None if system.extra is None else lambda R: -np.array([_extra(space, x) for x in R])
    return ChannelMatrix(order * (order + 1), tuple(terms), central, extra)


def radii_up_to(R_max: float, natural: float) -> np.ndarray:
    """Radii close enough together for `channel_matrix` to hold everywhere below R_max."""
    low = 1e-3 * min(natural, R_max)
    return np.geomspace(low, 1.05 * R_max, math.ceil(60 * math.log10(R_max / low)))


def continued(checked: OfRadii, function: Any, r: np.ndarray) -> np.ndarray:
    """A user's function, also at the complex radii of complex scaling."""
    if function is None or not np.iscomplexobj(r):
        return checked(r.real)
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(r))
            # An analytic function's derivative is the same along both axes.
            x = abs(r).ravel()[:: max(r.size // 50, 1)]
            across, along = function(x * (1 + 1e-5j)), function(x * (1 + 1e-5)) - function(x)
        mismatch = abs(np.imag(across) - along).max()
        if (
            values.shape == r.shape
            and mismatch < 1e-2 * abs(along).max()
            and np.isfinite(values).all()
        ):
            return values
    except Exception:
        pass  # it takes real numbers only
    raise ValueError(
        "Complex scaling needs a potential that is analytic and takes complex arrays. "
        "Use method='phases' instead."
    )


def quadrature_error(space: ChannelSpace, R: np.ndarray) -> np.ndarray:
    """By how much a finer rule moves the mean pair energy at each radius; a kink or jump shows."""
    rules = [hyperangle_rule(space.vectors, int(space.degrees[-1]), f) for f in (1, 1.37)]
    error = np.zeros(len(R))
    for frame in space.frames:
        if space.system.pair_potential(frame.pairs[0]):
            tables = [_table(space.system, frame.pairs[0], rule, R) for rule in rules]
            means = [t @ r.weights / r.weights.sum() for t, r in zip(tables, rules, strict=True)]
            error += len(frame.pairs) * (
                abs(means[0] - means[1]) + _TOLERANCE * abs(means[0]) * (space.vectors > 1)
            )
    return error


def _table(system: System, pair: Pair, rule: Rule, R: np.ndarray) -> np.ndarray:
    potential: Any = system.pair_potential(pair)
    r = R[:, None] * rule.sin / math.sqrt(system.reduced_mass(pair))
    return continued(potential, potential.function, r)


def _smooth_term(space: ChannelSpace, radii: np.ndarray) -> Factored:
    system, k2_per_energy = space.system, 2 / space.system.units.hbar2
    frames = [frame for frame in space.frames if system.pair_potential(frame.pairs[0])]
    rule = hyperangle_rule(space.vectors, int(space.degrees[-1]))
    # The harmonics can gather at the pole, so a point counts by more than its plain measure.
    reach = np.minimum(rule.sin * (space.degrees[-1] + 4), 1) ** 1.5

    def tables(R: np.ndarray) -> np.ndarray:
        return k2_per_energy * np.hstack(
            [_table(system, f.pairs[0], rule, R) * reach for f in frames]
        )

    samples = tables(radii)
    samples /= (abs(samples).max(axis=1) + abs(radii) ** -2.0)[:, None]
    if np.iscomplexobj(samples):
        samples = np.vstack([samples.real, samples.imag])
    _, weights, shapes = np.linalg.svd(samples, full_matrices=False)
    shapes = shapes[: max(int((weights > _TOLERANCE).sum()), 1)]
    by_frame = shapes.reshape(len(shapes), len(frames), -1) / reach
    felt = np.flatnonzero(abs(by_frame * reach).max(axis=(0, 1)) > 1e-12)
    parts = [(by_frame[:, i, felt], [(f, float(len(f.pairs)))]) for i, f in enumerate(frames)]
    return Factored(pair_matrices(space, rule.at(felt), parts), lambda R: tables(R) @ shapes.T)


def _extra(space: ChannelSpace, R: Any) -> np.ndarray:
    assert space.system.extra is not None
    if np.iscomplexobj(R):
        raise ValueError("Complex scaling cannot continue an extra term. Use method='phases'.")
    rule = f"It must return a real symmetric matrix of shape ({space.size}, {space.size})."
    try:
        value = np.asarray(space.system.extra(float(R), space.dataset))
    except Exception as error:
        raise ValueError(f"The extra term raised {error!r} at R = {R:.6g}. {rule}") from error
    usable = value.shape == (space.size,) * 2 and value.dtype.kind in "iuf"
    if not (usable and np.isfinite(value).all() and np.allclose(value, value.T)):
        raise ValueError(
            f"At R = {R:.6g} the extra term returned {value.dtype} values of shape {value.shape} "
            f"that do not fit. {rule}"
        )
    return value.astype(float)
