"""The scattering length of a particle on a bound pair, by Kohn's variational principle.

Psi = F + t G + C, with t = tan(delta) / k. The free waves F and G are phi(x) f(y) / (4 pi x y),
symmetrised, where x is the pair's Jacobi vector and f is sin(k y) / k or erf(kappa y) cos(k y).
Far away both solve the Schroedinger equation, so their sources s = (H - E) F and (H - E) G die out,
and so does C, a sum of harmonics. With C eliminated, M_ab = <a|H - E|b> - <s_a|(H - E)^-1|s_b>, and
the stationary value is t = (M_GF^2 / M_GG - M_FF) / N, with N the Wronskian of F and G.

All energies are in units of k^2.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import erf

from ...harmonics.spins import Spins, spin_chain
from ...harmonics.symmetry.projector import Symmetry
from ...model.forces.of_system import pair_forces
from ...model.forces.scales import scales_of
from ...model.forces.three_body import ray_forces
from ...model.particles import Wave
from ...model.system import Pair, System
from ...model.terms import Term
from ...radial.meshes.grid import Grid
from ...runtime.checks import Refusal
from ...runtime.progress import track
from ...runtime.refinement import Step
from ..fragments.channels import lowest_channels
from ..fragments.thresholds import lowest_s_wave
from ..protocol import Details, Problem
from .channels.frames import Frame, pair_rotation
from .channels.plan import plan_channels
from .channels.space import ChannelSpace
from .channels.waves import lossless_l_max
from .coupling.adiabatic import small_basis
from .coupling.hamiltonian import Hamiltonian, small_model
from .coupling.matrix import channel_matrix_up_to
from .coupling.triple_forces import triple_operators

_CUTOFFS = (24, 36, 54, 84, 126)
_FEW_WAVES_CUTOFFS = (48, 96, 192, 384, 576)  # where each degree has few channels with a force
_MOST_CHANNELS = 300  # in a step before the last of those
_LEAST_K = 18  # that a caller may name; the first of its three steps then has K_max = 8
_DEPTH, _DEPTH_STEP = 14, 2  # e-foldings of the sources within the first box, and in each next
_ENERGY_STEP = 1e-5  # of the gap to the next threshold, for the derivative in k^2
_DEGENERATE = 1e-8  # of the threshold: a smaller gap is none
_RESIDUAL = 1e-6  # t is stationary, so its error is of the second order in this
_SOLVER_MARGIN = 10  # on the estimate of that error, which is made with the preconditioner
_ROUNDING = 1e-9  # relative: a safety margin


def length_steps(problem: Problem) -> Iterator[Step[Details]]:
    """Each step has a higher K_max, a larger box, a finer grid and more partial waves."""
    system, term, named_K = problem.system, problem.term, problem.K_max
    waves, l_max = _FreeWaves(system, term), lossless_l_max(system, term, _FEW_WAVES_CUTOFFS[-1])
    cutoffs: tuple[int, ...] = _FEW_WAVES_CUTOFFS if l_max else _CUTOFFS
    if named_K is not None:
        if named_K < _LEAST_K:
            raise Refusal(f"K_max={named_K} is too low for a length. Use {_LEAST_K} or more.")
        cutoffs = (named_K * 4 // 9, named_K * 2 // 3, named_K)
    for number, K_max in enumerate(cutoffs):
        space = ChannelSpace(plan_channels(system, term, K_max, l_max, may_be_matrix_free=True))
        grid = Grid(waves.edges(_DEPTH + _DEPTH_STEP * number), 8 + number)
        values, error = _solve(space, waves, grid, l_max or min(6 + 2 * number, K_max // 2))
        yield Step(space.details() | {"R_max": float(grid.edges[-1])}, values, error)
        if l_max and named_K is None and number > 2 and space.size > _MOST_CHANNELS:
            return


def _solve(
    space: ChannelSpace, waves: "_FreeWaves", grid: Grid, l_max: int
) -> tuple[np.ndarray, np.ndarray]:
    """The length and the effective range, with what the linear solver leaves in them."""
    sources, on_waves = waves.sources(space, grid, l_max)
    C, HC, unsolved = _responses(space, grid, -(waves.kappa**2), sources.mean(axis=0))
    # M is stationary in C, so that of the threshold serves just beside it too.
    crossed = sources @ C.T
    M = on_waves - crossed - crossed.mT + C @ HC.T - waves.k2[:, None, None] * (C @ C.T)
    k_cot = waves.wronskian / (M[:, 1, 0] ** 2 / M[:, 1, 1] - M[:, 0, 0])
    values = np.array([-1 / k_cot.mean(), 2 * np.diff(k_cot)[0] / np.diff(waves.k2)[0]])
    mixture = np.array([1, -values[0]])
    error = _ROUNDING * abs(values)
    error[0] += _SOLVER_MARGIN * abs(mixture @ unsolved @ mixture) / waves.wronskian
    return values / math.sqrt(waves.channel.mass), error / math.sqrt(waves.channel.mass)


def _responses(
    space: ChannelSpace, grid: Grid, k2: float, sources: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve (H - k2) C = source by GMRES. Gives C, (H - k2) C, and what the residuals add to M."""
    W = channel_matrix_up_to(space, grid.edges[-1])
    span = 0.3 * scales_of(space.system).natural, grid.edges[-1]
    columns = small_basis(W, span, curves=5, most=48, evenly=True)
    H = Hamiltonian(W, columns, small_model(W.projected(columns), columns, grid))
    precondition, size = H.preconditioner(k2), sources.shape[1]

    def shifted(flat: np.ndarray) -> np.ndarray:
        return H(flat[None])[0] - k2 * flat

    # The plain residual is ruled by the barrier near R = 0, so the preconditioned one is judged.
    operator = LinearOperator((size, size), lambda x: precondition(shifted(x)), dtype=float)
    C = np.empty_like(sources)
    for at in track(range(len(C)), "Kohn's principle"):
        source = precondition(sources[at])
        C[at], _ = gmres(operator, source, rtol=_RESIDUAL, restart=100, maxiter=1)
    HC = np.array([shifted(row) for row in C])
    residuals = sources - HC
    return C, HC, residuals @ np.transpose([precondition(row) for row in residuals])


class _FreeWaves:
    """F and G of a term's lowest `channel`, at two values `k2` on either side of its threshold.

    `kappa` is the rate at which the pair's state decays.
    """

    def __init__(self, system: System, term: Term) -> None:
        self.channel = channel = lowest_s_wave(system, term)
        above = [other.threshold for other in lowest_channels(system, term, 2)[1:]]
        gap, k2_per_energy = min([*above, 0.0]) - channel.threshold, 2 / system.units.hbar2
        if channel.state.l or gap < _DEGENERATE * abs(channel.threshold):
            raise Refusal(
                f"In the term {term}, the pair of {channel.label()} is not in an s state, or "
                "another channel has the same threshold. With a `ByWave` force that is beyond "
                "this method. Use hw.scattering just above the threshold."
            )
        self.kappa, self._gap = math.sqrt(-k2_per_energy * channel.threshold), k2_per_energy * gap
        self.k2 = _ENERGY_STEP * self._gap * np.array([-1.0, 1.0])
        self._system, self._symmetry = system, Symmetry.of(system, term)
        self._chain = spin_chain(*(self._symmetry.spins or Spins((0.0,) * 3, 0.0)))
        self._spin_states = self._symmetrised_spins()
        self.wronskian = float(sum(state @ state for state in self._spin_states.values()))
        x = channel.state.end * np.linspace(0, 1, 4001)[1:] ** 2
        self._spline = CubicSpline(x, channel.state.wave(x)[0] / x)

    def edges(self, depth: float) -> np.ndarray:
        """Radial elements out to where the sources and the closed channels have died away."""
        system, ends = self._system, [depth / math.sqrt(self._gap)]
        faint = math.exp(-depth) * abs(self.channel.threshold)
        for pair in set(system.pairs) - {self.channel.pair}:
            sine = abs(self._vectors(pair)[0] @ self._vectors(self.channel.pair)[1])
            reach = max(force.reach(faint) for force in pair_forces(system, pair))
            ends.append((depth / self.kappa + reach * math.sqrt(system.reduced_mass(pair))) / sine)
        ends += [force.reach(faint) for force in ray_forces(system)]
        edges = [0.0, 0.5 * scales_of(system).natural]
        while edges[-1] < max(ends):
            edges.append(1.5 * edges[-1])
        return np.array([*edges[:-2], max(ends)])

    def sources(self, space: ChannelSpace, grid: Grid, l_max: int) -> tuple[np.ndarray, np.ndarray]:
        """The sources (energy, wave, radius x channel), and <wave|source> (energy, wave, wave).

        The forces between the fragments act in each pair's waves up to `l_max`.
        """
        rule = space.rule()
        x, y = grid.R[:, None] * rule.sin, grid.R[:, None] * rule.cos
        measure = np.sqrt(grid.weights * grid.R**5)[:, None] * np.sqrt(rule.weights)
        on_channels, on_waves = np.zeros((2, 2, len(grid.R), space.size)), np.zeros((2, 2, 2))
        whole = np.zeros(on_channels.shape)  # F and G themselves, for a three-body force

        def projected(values: np.ndarray, frame: Frame, l: int, S: float) -> np.ndarray:
            factors = rule.factors(np.array([l]), np.array([l]), space.degrees)[0]
            by_degree = np.repeat(values @ factors.T, np.diff(space.starts), axis=-1)
            return by_degree * np.concatenate(frame.amplitudes(l, l, S))

        for frame in space.frames:
            for (l, S), wave, source in self._seen_from(frame, x, y, l_max):
                source = len(frame.pairs) * measure * source
                on_waves += np.einsum("earp,ebrp->eab", measure * wave, source)
                on_channels += projected(source, frame, l, S)
                if self._system.three_body and frame is space.frames[0]:
                    whole += projected(measure * wave, frame, l, S)
        for operator in triple_operators(space, grid.R, is_rough=False):
            vectors = whole.reshape(4, len(grid.R), -1).swapaxes(0, 1)
            source = operator.apply(operator.strengths(grid.R), vectors)
            source = source.swapaxes(0, 1).reshape(whole.shape)
            on_waves += np.einsum("earc,ebrc->eab", whole, source)
            on_channels += source
        return on_channels.reshape(2, 2, -1), on_waves

    def _seen_from(
        self, frame: Frame, x: np.ndarray, y: np.ndarray, l_max: int
    ) -> Iterator[tuple[Wave, np.ndarray, np.ndarray]]:
        """In each wave of a pair: F and G, and their sources, along (energy, wave, R, point)."""
        system, pair, spins = self._system, frame.pair, self._spin_states
        others = {p: self._partial_waves(frame, p, x, y, l_max) for p in spins if p != pair}
        r = x / math.sqrt(system.reduced_mass(pair))
        for S, state in self._by_pair_spin(pair).items():
            for l in range(l_max + 1):
                if not self._symmetry.allows(pair, np.array([l]), np.array([S]))[0]:
                    continue
                potential = system.pair_potential(pair, Wave(l, S))
                is_bound = l == 0 and pair in spins
                if potential is None and not is_bound and not system.three_body:
                    continue
                wave = np.zeros((2, 2, *x.shape))
                for other, parts in others.items():
                    wave += state @ spins[other] * parts[..., l]
                source = wave * (2 / system.units.hbar2 * potential(r) if potential else 0)
                if is_bound:  # phi takes up the pair's own force
                    phi = state @ spins[pair] * self._phi(x)
                    wave += phi * self._f(y)
                    source[:, 1] += phi * self._kinetic_source(y)
                yield Wave(l, S), wave, source

    def _partial_waves(
        self, frame: Frame, bound: Pair, x: np.ndarray, y: np.ndarray, l_max: int
    ) -> np.ndarray:
        """Project another pair's F and G on [Y_l(y) Y_l(x)]_0, along (energy, wave, R, point, l).

        The integral over the angle between x and y is taken in the bound pair's distance, in
        which a cusp is smooth.
        """
        of_y, of_x = frame.top.rotation @ self._vectors(bound)[1]
        t, weights = legendre.leggauss(l_max + 16)
        l = np.arange(l_max + 1)
        norms = (-1 if of_x * of_y > 0 else 1) ** l * np.sqrt(2 * l + 1) / 2
        result = np.empty((2, 2, *x.shape, len(l)))
        for at, (xs, ys) in enumerate(zip(x, y, strict=True)):
            short, long = np.sort([abs(of_x) * xs, abs(of_y) * ys], axis=0)[..., None]
            distance = long + short * t
            cosines = t + short / long * (t**2 - 1) / 2
            away = np.sqrt(((xs**2 + ys**2)[:, None] - distance**2).clip(1e-200))
            values = self._phi(distance) * distance / long * weights * self._f(away)
            projected = values[..., None, :] @ legendre.legvander(cosines, l_max)
            result[:, :, at] = norms * projected[..., 0, :]
        return result

    def _symmetrised_spins(self) -> dict[Pair, np.ndarray]:
        """The spin state that goes with each pair as the bound one."""
        system, channel = self._system, self.channel
        states = {channel.pair: self._by_pair_spin(channel.pair)[channel.spin]}
        for members in system.identical_sets:
            sign = -1 if system.particles[members[0] - 1].is_fermion else 1
            for count, last in enumerate(members):
                for pair, state in list(states.items()):
                    for other in members[:count]:
                        i, j = sorted({last: other, other: last}.get(n, n) for n in pair)
                        exchange = self._chain.exchange(*self._places((other, last)))
                        states[i, j] = states.get((i, j), 0) + sign * exchange @ state
        return states

    def _by_pair_spin(self, pair: Pair) -> dict[float, np.ndarray]:
        """The state of the three spins, for each total of the pair's two."""
        states, totals = self._chain.pair_states(*self._places(pair))
        return dict(zip(totals.tolist(), states.T, strict=True))

    def _places(self, pair: Pair) -> list[int]:
        return [self._symmetry.place(number) - 1 for number in pair]

    def _vectors(self, pair: Pair) -> np.ndarray:
        """The pair's y and x, as rows over the Jacobi vectors of the term's tree."""
        return pair_rotation(self._system, self._symmetry.tree, pair)

    def _phi(self, x: np.ndarray) -> np.ndarray:
        """phi(x) / x."""
        return np.where(x < self.channel.state.end, self._spline(x), 0)

    def _sines(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """sin(k y) / k and cos(k y), along (energy, ...). Below the threshold k is imaginary."""
        k = math.sqrt(self.k2[1])
        ky = k * y
        return np.array([np.sinh(ky), np.sin(ky)]) / k, np.array([np.cosh(ky), np.cos(ky)])

    def _f(self, y: np.ndarray) -> np.ndarray:
        """f(y) / y, along (energy, wave, ...)."""
        sine, cosine = self._sines(y)
        return np.stack([sine, erf(self.kappa * y) * cosine], axis=1) / y

    def _kinetic_source(self, y: np.ndarray) -> np.ndarray:
        """-(f'' + k^2 f) / y for G, along (energy, R, point). For F it is zero."""
        (sine, cosine), kappa = self._sines(y), self.kappa
        slope = 2 * kappa / math.sqrt(math.pi) * np.exp(-((kappa * y) ** 2))
        return 2 * slope * (kappa**2 * cosine + self.k2[:, None, None] * sine / y)
