"""A bound pair and a distant third particle, as close-coupling equations in their distance.

With the mass-weighted Jacobi vectors x of the pair and y of the third particle,

    Psi = sum_c u_c(x) F_c(y) / (x y)^p [Y_l(x) Y_relative(y)]_L,    F'' = (T + W(y) - k^2) F,

where p = (space - 1) / 2. T holds the thresholds, and W the barrier, the Coulomb multipoles and the
mean of any other force. A charge also polarizes the pair, so its responses to a dipole and a
quadrupole field are added as virtual channels (the pseudostates of Damburg and Karule). That makes
the polarizability exact.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial import chebyshev, legendre

from ...harmonics.angular_momentum import clebsch_gordan
from ...model.forces.of_system import hyperradial_force, pair_force, pair_forces
from ...model.forces.three_body import triple_forces
from ...model.particles import Wave
from ...model.spaces import barrier_momentum, degeneracy, orbital_momenta, solid_angle
from ...model.system import pair_waves
from ...model.terms import Term
from ...radial.equations.coupled import chebyshev_coupling
from ...radial.meshes.grid import Grid, subdivided
from .channels import Channel, relative_momenta

# A multipole of the given order causes the response (H - E)^-power x^degree u, of this rank.
_FIELDS = (  # order, rank, degree, power
    (1, 1, 1, 1),
    (1, 1, 1, 2),  # a moving charge's field changes
    (2, 2, 2, 1),
    (1, 0, 3, 1),  # these two stand for the dipole in second order
    (1, 2, 3, 1),
)
# On a line and in a plane every state has multipoles of all even orders. These many are kept.
_FLAT_ORDERS = 8
_TERMS, _PHASE_ERROR = 14, 1e-9  # of a series for W, and the most that it may miss of y^2 W


class Sphere(NamedTuple):
    """A quadrature rule that projects an arrangement's channels on a representation's columns.

    The function f [Y_l Y_relative]_L, once it has the term's symmetry, has the amplitudes
    sum(f `factors` `angular`) over the points and parts.
    """

    sin: np.ndarray  # x / R at the points
    cos: np.ndarray  # y / R
    factors: np.ndarray  # (point, part, column)
    angular: np.ndarray  # (point, part, channel)
    pair_u: np.ndarray  # (value or slope, point, channel)


class Arrangement:
    """The `channels` of one pair and one spin, in rising threshold, and then the virtual ones.

    `l`, `relative`, its barrier's `momenta`, `thresholds` (as k^2) and the columns of `u` run over
    both kinds. The states up to the threshold `polarized` have responses. A response is kept if at
    least the share `least_new` of it is independent of the others.
    """

    def __init__(
        self, channels: Sequence[Channel], term: Term, polarized: float, least_new: float
    ) -> None:
        first = channels[0]
        self.channels, self.term, self.system = channels, term, first.system
        self.pair, self.third, self.spin = first.pair, first.third, first.spin
        self.x_per_r = math.sqrt(self.system.reduced_mass(self.pair))
        self.y_per_r = math.sqrt(first.mass)
        self._k2_per_energy = 2 / self.system.units.hbar2
        # Member j lies at offsets[j] times the pair's vector from its centre of mass.
        self._offsets = first.arms * [1, -1]
        self._charges = first.charges
        # A force that differs from wave to wave has to end within the matching radius.
        by_wave = [pair_forces(self.system, (i, self.third)) for i in self.pair]
        self._potentials = [
            (forces[0].survey, offset)
            for forces, offset in zip(by_wave, self._offsets, strict=True)
            if len(forces) == 1 and forces[0].survey is not None
        ]
        self.grid = self._pair_grid()
        rows = [
            (c.state.l, c.relative, self._k2_per_energy * c.threshold, c.state.wave(self.grid.R)[0])
            for c in channels
        ]
        rows += self._pseudostates(polarized, least_new)
        self.l, self.relative, self.thresholds, u = map(np.array, zip(*rows, strict=True))
        self.u = u.T
        self.momenta = np.array([barrier_momentum(self.system.space, l) for l in self.relative])

    def pair_u(self, x: np.ndarray) -> np.ndarray:
        """The pair's u along (value or slope, point, channel)."""
        return np.array([self.grid.interpolate(self.u, x, n) for n in (0, 1)])

    def bipolar(self, angles: np.ndarray) -> np.ndarray:
        """[Y_l(x) Y_relative(y)]_LM as (angle, channel, falling M), with y along z and x in xz."""
        L = self.term.L
        if self.system.space < 3:
            return self._flat_bipolar(angles)
        values = np.zeros((len(angles), len(self.l), 2 * L + 1))
        for l, relative in set(zip(self.l.tolist(), self.relative.tolist(), strict=True)):
            these = (self.l == l) & (self.relative == relative)
            on_axis = math.sqrt((2 * relative + 1) / (4 * math.pi))
            for M in range(-min(l, L), min(l, L) + 1):
                Y = scipy.special.sph_harm_y(l, M, angles, 0).real[:, None]
                values[:, these, L - M] = on_axis * clebsch_gordan(l, M, relative, 0, L) * Y
        return values

    def coupling(self, y: np.ndarray) -> np.ndarray:
        """W along (y, row, column)."""
        powers = y[:, None] ** -np.arange(1.0, len(self.multipoles) + 1)
        W, n = np.tensordot(powers, self.multipoles, 1), len(self.channels)
        if (within := y < self._potential_range).any():
            W[within, :n, :n] += self._by_octave(y[within])
        return W

    def _by_octave(self, y: np.ndarray) -> np.ndarray:
        """`_mean_potentials`, from a series in each octave of y in which many are wanted."""
        means, octaves = np.empty((len(y), *[len(self.channels)] * 2)), np.floor(np.log2(y))
        counts = Counter(octaves.tolist())
        is_left = np.ones(len(y), bool)
        for octave in (each for each, count in counts.items() if count > 2 * _TERMS):
            at = octaves == octave
            ends, error = (y[at].min(), y[at].max()), _PHASE_ERROR / 4**octave
            means[at] = chebyshev_coupling(self._mean_potentials, *ends, error, _TERMS)(y[at])
            is_left &= ~at
        if is_left.any():
            means[is_left] = self._mean_potentials(y[is_left])
        return means

    @cached_property
    def multipoles(self) -> np.ndarray:
        """The coefficients in W of 1 / y^(order + 1), the centrifugal barrier included."""
        cosines, products = self._angular_rule
        weighted, matrices = self.u.T * self.grid.weights, []
        for order in range(
            max(2 * self.l.max(), 1 if self.system.space == 3 else _FLAT_ORDERS) + 1
        ):
            radial = weighted * (self.grid.R / self.x_per_r) ** order @ self.u
            angular = np.tensordot(legendre.Legendre.basis(order)(cosines), products, 1)
            strength = self._k2_per_energy * self._moment(order) * self.y_per_r ** (order + 1)
            matrices.append(strength * (radial * angular if order else np.eye(len(self.l))))
        matrices[1] += np.diag(self.momenta * (self.momenta + 1))
        return np.array(matrices)

    def _flat_bipolar(self, angles: np.ndarray) -> np.ndarray:
        """`bipolar` on a line or in a plane: the real and imaginary parts of exp(i m angle)."""
        L, space = self.term.L, self.system.space
        m = np.where(abs(L - self.l) == self.relative, self.l, -self.l)  # of the pair, at M = L
        phases = np.outer(angles, m)
        parts = np.stack([np.cos(phases), np.sin(phases)], axis=-1) / solid_angle(space)
        if space == 1:
            return parts[..., :1]
        if L:
            return math.sqrt(2) * parts
        return np.where(self.l, math.sqrt(2), 1)[:, None] * parts[..., [int(self.term.parity < 0)]]

    def _moment(self, order: int) -> float:
        return float(np.dot(self._charges, self._offsets**order))

    @cached_property
    def _angular_rule(self) -> tuple[np.ndarray, np.ndarray]:
        """Cosines of the angle between x and y, and the channels' weighted products at each."""
        space, count = self.system.space, 2 * self.l.max() + 10
        if space == 3:
            cosines, weights = legendre.leggauss(count)
        else:
            cosines = chebyshev.chebpts1(count) if space == 2 else np.array([-1.0, 1.0])
            weights = np.ones(len(cosines))
        values = self.bipolar(np.arccos(cosines))
        products = values @ values.mT * (weights / weights.sum())[:, None, None]
        return cosines, products * solid_angle(space) ** 2 / degeneracy(space, self.term.L)

    @cached_property
    def _potential_range(self) -> float:
        """The y beyond which only Coulomb forces are left, far below rounding."""
        energy = 1e-32 * abs(self.channels[0].threshold)
        r = max((potential.reach(energy) for potential, _ in self._potentials), default=0.0)
        for distances, sizes in (channel.three_body_tail for channel in self.channels):
            r = max(r, distances[sizes > energy].max(initial=0))
        return max(2 * self.y_per_r * r, hyperradial_force(self.system).reach(energy))

    def _mean_potentials(self, y: np.ndarray) -> np.ndarray:
        """The potentials on the third particle, between the pair's true states.

        The pair is all but never as long as y, so no distance is let fall below half of that.
        """
        (cosines, products), n = self._angular_rule, len(self.channels)
        near, far = self.grid.R[:, None] / self.x_per_r, y[:, None, None] / self.y_per_r
        trap = hyperradial_force(self.system)(np.hypot(self.grid.R, y[:, None]))
        energy = np.repeat(trap[..., None], len(cosines), axis=-1)  # along (y, x, cosine)

        def distance(offset: float, r: np.ndarray) -> np.ndarray:
            squares = far**2 + (offset * r) ** 2 - 2 * offset * r * far * cosines
            return np.sqrt(np.maximum(squares, far**2 / 4))

        for potential, offset in self._potentials:
            energy += potential(distance(offset, near))
        for force in triple_forces(self.system).values():
            r = np.minimum(near, far / 2 / abs(self._offsets).max())  # the sides stay a triangle
            sides = {frozenset(self.pair): r}
            for member, offset in zip(self.pair, self._offsets, strict=True):
                sides[frozenset((member, self.third))] = distance(offset, r)
            energy += force(*(sides[frozenset(pair)] for pair in self.system.pairs))
        u = self.u[:, :n] * np.sqrt(self.grid.weights)[:, None]
        radial = energy.mT @ (u[:, :, None] * u[:, None]).reshape(len(u), -1)
        means = (radial.reshape(len(y), -1, n, n) * products[:, :n, :n]).sum(axis=1)
        return self._k2_per_energy * means

    def _pair_grid(self) -> Grid:
        """Elements of degree 16 in x. Each holds at most 6 radians of a wave at zero energy."""
        force = pair_force(self.system, self.pair, Wave(self.channels[0].state.l, self.spin))
        end = max(channel.state.end for channel in self.channels) / self.x_per_r
        length = force.length if self.system.space == 3 else force.inner_length
        edges = force.edges(force.core or min(length or end, end) / 8, end)
        edges = subdivided(edges, lambda r: np.sqrt(force.k2_per_energy * (-force(r)).clip(0)), 6)
        power = barrier_momentum(self.system.space, 0) + 1
        return Grid(self.x_per_r * (edges if force.core else np.r_[0, edges]), 16, power=power)

    def _pair_levels(self, l: int) -> tuple[np.ndarray, np.ndarray]:
        """All the pair's k^2 on the grid, and their vectors as columns."""
        x, force = self.grid.R, pair_force(self.system, self.pair, Wave(l, self.spin))
        momentum = barrier_momentum(self.system.space, l)
        curve = self._k2_per_energy * force(x / self.x_per_r) + momentum * (momentum + 1) / x**2
        H = self.grid.kinetic_matrix + np.diag(curve)
        if self.system.space > 1 or force.core:
            return np.linalg.eigh(H)
        # On a line an odd state vanishes at x = 0, and an even one feels any contact force there.
        at_zero = self.grid.sampling(np.zeros(1)).toarray()
        H += self._k2_per_energy * force.contact * self.x_per_r / 2 * at_zero.T @ at_zero
        allowed = scipy.linalg.null_space(at_zero) if l else np.eye(len(H))
        levels, vectors = np.linalg.eigh(allowed.T @ H @ allowed)
        return levels, allowed @ vectors

    def _reaches(self, start: int, rank: int, l: int) -> bool:
        """Whether a field of this rank takes the pair from one l to another."""
        least = abs(start - rank) if self.system.space == 3 else start - rank
        return least <= l <= start + rank and (start + rank - l) % 2 == 0

    def _pseudostates(
        self, polarized: float, least_new: float
    ) -> list[tuple[int, int, float, np.ndarray]]:
        """The l, relative, threshold and u of each virtual channel."""
        x, roots = self.grid.R, np.sqrt(self.grid.weights)
        states = {channel.state for channel in self.channels}
        polarizable = {channel.state for channel in self.channels if channel.threshold <= polarized}
        rows = []
        for l in orbital_momenta(self.system.space, max(state.l for state in states) + 2):
            sources = [
                (state, degree, power)
                for state in sorted(polarizable, key=lambda state: (state.l, state.nodes))
                for order, rank, degree, power in _FIELDS
                if self._moment(order) and self._reaches(state.l, rank, l)
            ]
            momenta = relative_momenta(self.system, self.term, self.pair, l)
            waves = pair_waves(self.system, self.pair, [l])
            if not (sources and momenta) or (self.system.by_wave and (l, self.spin) not in waves):
                continue
            levels, vectors = self._pair_levels(l)
            # A response is a sum over the eigenstates that are not channels already.
            known = sum(state.l == l for state in states)
            levels, vectors = levels[known:], vectors[:, known:]
            responses = []
            for state, degree, power in sources:
                response = x**degree * roots * state.wave(x)[0] @ vectors
                response /= (levels - self._k2_per_energy * state.energy) ** power
                responses.append(response / np.linalg.norm(response))
            _, sizes, span = np.linalg.svd(responses, full_matrices=False)
            span = span[sizes > least_new]
            energies, mixtures = np.linalg.eigh(span * levels @ span.T)
            for k2, u in zip(energies, (vectors @ span.T @ mixtures).T / roots, strict=True):
                rows += [(l, relative, k2, u) for relative in momenta]
        return rows
