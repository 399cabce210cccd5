"""W(R) in u'' = (W - k^2) u, as a few fixed matrices with strengths that depend on R.

Its barrier is n (n + 1) / R^2, with n = K + (d - 3) / 2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from ....model.forces.continuation import continued, largest_angle
from ....model.forces.of_system import hyperradial_force
from ....model.forces.scales import scales_of
from ....model.system import law_of_charges
from ....runtime.checks import Refusal
from ..channels.plan import has_potential
from ..channels.space import ChannelSpace
from .pair_forces import PairOperator, pair_matrices
from .pair_terms import OfRadii, contact_terms, coulomb_terms, potential_terms
from .triple_forces import triple_operators
from .wave_operator import WaveOperator

SUMMED_NUMBERS = 60_000_000  # half a gigabyte: the most for W at all the radii of a grid
_RADII_PER_DECADE = 60  # at which the potentials are sampled for their separation


@dataclass(frozen=True)
class _Terms:
    """`matrices` (term, row, column), and their `strengths` (radius, term)."""

    matrices: np.ndarray
    strengths: OfRadii


class Operator(Protocol):
    """Terms that act on vectors (radius, vector, channel), with strengths (radius, term)."""

    def strengths(self, R: np.ndarray) -> np.ndarray: ...

    def apply(self, strengths: np.ndarray, vectors: np.ndarray) -> np.ndarray: ...

    def diagonal(self, strengths: np.ndarray) -> np.ndarray:
        """About the diagonal (radius, channel)."""

    def projected(self, columns: np.ndarray) -> np.ndarray:
        """The terms' matrices between columns over the first channels."""

    def error(self, R: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The k^2 that its own cut-offs may cost states (state, radius, channel)."""


@dataclass(frozen=True)
class ChannelMatrix:
    """The sum of a diagonal barrier / R^2, the terms, a `central` potential and a user's matrix.

    Any `operators` hold further terms without their matrices. `central` may jump at the `breaks`.
    """

    barrier: np.ndarray
    terms: list[_Terms]
    central: OfRadii
    breaks: tuple[float, ...]
    extra: OfRadii | None = None
    operators: Sequence[Operator] = ()

    @property
    def size(self) -> int:
        return len(self.barrier)

    def __call__(self, R: np.ndarray, size: int | None = None) -> np.ndarray:
        """W along (radius, row, column), in all channels or the first `size`."""
        n = size or self.size
        diagonal = self.barrier[:n] / R[:, None] ** 2 + self.central(R)[:, None]
        W = np.zeros((len(R), n, n), diagonal.dtype)
        np.einsum("rii->ri", W)[...] = diagonal
        for term in self.terms:
            W += np.tensordot(term.strengths(R), term.matrices, 1)[:, :n, :n]
        for operator in self.operators:
            W += operator.apply(operator.strengths(R), np.broadcast_to(np.eye(n), W.shape))
        return W + self.extra(R)[:, :n, :n] if self.extra else W

    def projected(self, columns: np.ndarray) -> "ChannelMatrix":
        """W between orthonormal columns over the first channels."""
        n, extra = len(columns), self.extra

        def between(matrices: np.ndarray) -> np.ndarray:
            return columns.T @ matrices[:, :n, :n] @ columns

        terms = [replace(term, matrices=between(term.matrices)) for term in self.terms]
        terms += [_Terms(each.projected(columns), each.strengths) for each in self.operators]
        barrier = columns.T * self.barrier[:n] @ columns
        terms.append(_Terms(barrier[None], lambda R: R[:, None] ** -2.0))
        small_extra = None if extra is None else lambda R: between(extra(R))
        return ChannelMatrix(np.zeros(len(barrier)), terms, self.central, self.breaks, small_extra)


class SampledMatrix:
    """W at fixed radii, to be applied many times. `plain` is its barrier and central potential.

    Many terms are summed beforehand if memory allows, which saves a third of a level's time.
    """

    def __init__(self, W: ChannelMatrix, R: np.ndarray, central: np.ndarray) -> None:
        self.plain = W.barrier / R[:, None] ** 2 + central[:, None]
        self._summed = W.extra(R) if W.extra else None
        self._terms: list[tuple[np.ndarray, np.ndarray]] = []
        for term in W.terms:
            if len(term.matrices) > 2 and len(R) * W.size**2 < SUMMED_NUMBERS:
                summed = np.tensordot(term.strengths(R), term.matrices, 1)
                self._summed = summed if self._summed is None else self._summed + summed
            else:
                self._terms += zip(term.strengths(R).T, term.matrices, strict=True)
        self._operators = [(operator, operator.strengths(R)) for operator in W.operators]

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        """W times vectors (radius, vector, channel), which may end at a lower cut-off."""
        n = vectors.shape[-1]
        result, rows = vectors * self.plain[:, None, :n], vectors.reshape(-1, n)
        for strength, matrix in self._terms:
            result += strength[:, None, None] * (rows @ matrix[:n, :n]).reshape(vectors.shape)
        for operator, strengths in self._operators:
            result += operator.apply(strengths, vectors)
        return result if self._summed is None else result + vectors @ self._summed[:, :n, :n]

    def potential_diagonal(self) -> np.ndarray:
        """The diagonal of all but `plain`, along (radius, channel)."""
        total = 0 * self.plain + sum(np.outer(s, matrix.diagonal()) for s, matrix in self._terms)
        for operator, strengths in self._operators:
            total += operator.diagonal(strengths)
        return total if self._summed is None else total + np.linalg.diagonal(self._summed)


def channel_matrix(space: ChannelSpace, radii: np.ndarray) -> ChannelMatrix:
    """W for a space. A potential other than Coulomb's is exact at and between these radii."""
    return with_triples(pair_matrix(space, radii), space, radii)


def with_triples(
    W: ChannelMatrix, space: ChannelSpace, radii: np.ndarray, *, is_rough: bool = False
) -> ChannelMatrix:
    return replace(W, operators=[*W.operators, *triple_operators(space, radii, is_rough)])


def pair_matrix(space: ChannelSpace, radii: np.ndarray) -> ChannelMatrix:
    """The same, without any three-body force."""
    system, hyperradial = space.system, hyperradial_force(space.system)
    charges = [
        0.0 if law_of_charges(system, f.pair) else len(f.pairs) * system.coulomb_strength(f.pair)
        for f in space.frames
    ]
    parts = [coulomb_terms(space, charges)] if any(charges) else []
    operators: list[Operator] = []
    if has_potential(system):
        contacts = contact_terms(space, [len(frame.pairs) for frame in space.frames])
        parts += filter(None, [contacts])
        if (potentials := potential_terms(space, radii)) and space.plan.goes_by_wave:
            operators.append(WaveOperator(space, potentials))
        elif potentials:
            parts.append(potentials)
    if space.plan.is_matrix_free and parts:
        operators, parts = [*operators, PairOperator(space, parts)], []

    def central(R: np.ndarray) -> np.ndarray:
        V = continued(hyperradial, R) if np.iscomplexobj(R) else system.hyperradial_potential(R)
        return 2 / system.units.hbar2 * V

    n = space.K + (system.dimension - 3) / 2
    extra = None if system.extra is None else partial(_extra_at, space)
    terms = [_Terms(pair_matrices(space, part), part.strengths) for part in parts]
    return ChannelMatrix(n * (n + 1), terms, central, hyperradial.breaks, extra, operators)


def channel_matrix_up_to(
    space: ChannelSpace, R_max: float, is_complex_scaled: bool = False
) -> ChannelMatrix:
    """W for all radii below R_max; if `is_complex_scaled`, also along the rotated rays."""
    radii = radii_up_to(space, R_max)
    if is_complex_scaled:
        angles = largest_angle(space.system) * np.array([0, 0.5, 1])
        radii = np.outer(np.exp(1j * angles), radii).ravel()
    return channel_matrix(space, radii)


def radii_up_to(space: ChannelSpace, R_max: float) -> np.ndarray:
    low = 1e-3 * min(scales_of(space.system).natural, R_max)
    return np.geomspace(low, 1.05 * R_max, math.ceil(_RADII_PER_DECADE * math.log10(R_max / low)))


def _extra_at(space: ChannelSpace, radii: np.ndarray) -> np.ndarray:
    """A user's extra term, checked. It adds to k^2, and so is taken from W."""
    assert space.system.extra is not None
    rule = f"It must return a real symmetric matrix of shape ({space.size}, {space.size})."
    matrices = np.empty((len(radii), space.size, space.size))
    for at, R in enumerate(radii):
        try:
            value = np.asarray(space.system.extra(float(R), space.dataset))
        except Exception as error:
            raise Refusal(f"The extra term raised {error!r} at R = {R:.6g}. {rule}") from error
        usable = value.shape == matrices.shape[1:] and value.dtype.kind in "iuf"
        if not (usable and np.isfinite(value).all() and np.allclose(value, value.T)):
            raise Refusal(
                f"At R = {R:.6g} the extra term returned {value.dtype} values of shape "
                f"{value.shape} that do not fit. {rule}"
            )
        matrices[at] = value
    return -matrices
