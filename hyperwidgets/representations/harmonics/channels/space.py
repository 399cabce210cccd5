"""The channels of a term: symmetrised harmonics, seen from the tree of every pair.

They are all the states that the symmetry allows, either as columns over whole shells or, in a
matrix-free plan, built by fractional parentage and never written out. With an `l_max`, each degree
keeps only the span of the harmonics whose l add up to L + 2 l_max or less in some pair's tree.
"""

import math
from functools import cache, cached_property, partial

import numpy as np
import xarray as xr
from scipy import sparse

from ....harmonics.bases.basis import BasisSpec
from ....harmonics.bases.tables import Labels, find_rows, stack, take
from ....harmonics.recoupling import UNCOUPLED
from ....harmonics.rotations.shell import Shell
from ....harmonics.symmetry.projector import Symmetry
from ....harmonics.symmetry.recursion import Expansion, RecursiveStates
from ....model.system import Pair, pair_parts
from ....model.waves import JWave
from ....runtime.progress import track
from ...protocol import Details
from .frames import Frame, PairShell, pair_rotation
from .hyperangle import HyperangleRule, hyperangle_rule
from .plan import Plan
from .waves import has_other_force

_MOST_WRITTEN = 300_000  # harmonics, which take about 100 MB with their labels and weights
_COARSER = 0.6  # of the degree at which each l_max of a graded plan ends
_LATER = 3  # in such a plan, steps of l_max by which a wave enters later if it binds nothing
_INDEPENDENT = 1e-5  # a seed with less than this outside the span adds nothing


class ChannelSpace:
    """Channels in rising K, so that the first ones are the basis of any lower cut-off.

    Those of each of the `degrees` begin at `starts`. `below_l_max` marks the channels that remain
    if l_max is lowered, by one or throughout a graded plan: all, if l_max has cut nothing off.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.system, self.term = plan, plan.system, plan.term
        self.symmetry = Symmetry.of(self.system, self.term)
        self.vectors = len(self.system.particles) - 1
        self.degrees = np.array(list(plan.counts))
        self._recursive = None
        if plan.is_matrix_free:
            self._recursive = RecursiveStates(self.symmetry, plan.K_max)
        self._expansions: dict[int, list[Expansion]] = {}
        by_degree = [np.zeros(count, int) for count in plan.counts.values()]
        if plan.l_max is not None:
            by_degree = self._keep_low_waves()
        self.starts = np.cumsum([0, *map(len, by_degree)])
        self.K = np.repeat(self.degrees, np.diff(self.starts))
        self.size = len(self.K)
        entries = np.concatenate(by_degree)
        self.below_l_max = entries < max(entries.max(), 1)
        if plan.is_graded:
            self.below_l_max = entries <= [plan.l_max_at(K / _COARSER) for K in self.K.tolist()]
        self.frames = [self._frame(pairs) for pairs in self.symmetry.pair_classes]

    def size_at(self, K_max: int) -> int:
        """The number of channels up to a degree."""
        return int(np.searchsorted(self.K, K_max, side="right"))

    def rule(self, fineness: float = 1.0) -> HyperangleRule:
        """The rule over a pair's hyperangle that suits these degrees."""
        return hyperangle_rule(self.vectors, self.system.space, int(self.degrees[-1]), fineness)

    def by_degree(self, columns: np.ndarray) -> list[np.ndarray]:
        """Split columns over the channels, which may end at a lower cut-off."""
        return np.split(columns, self.starts[1:][self.starts[1:] < len(columns)])

    def details(self) -> Details:
        K_max, l_max, tree = self.plan.K_max, self.plan.l_max, str(self.symmetry.tree)
        return {"K_max": K_max, "l_max": l_max, "channels": self.size, "tree": tree}

    @cached_property
    def labels(self) -> Labels:
        """K, and all the other labels if each channel is a single harmonic."""
        if self._recursive or not all(sparse.issparse(e.factors[0]) for e in self.on_shells()):
            return {"K": self.K}
        return stack([take(e.shell.labels, e.factors[0].indices) for e in self.on_shells()])

    @cached_property
    def dataset(self) -> xr.Dataset:
        """The labels, as a user's extra term gets them."""
        return xr.Dataset(coords={name: ("channel", self.labels[name]) for name in self.labels})

    @cached_property
    def written_degrees(self) -> list[int]:
        """The degrees whose harmonics are few enough to be written into a result."""
        count = len(self.degrees)
        if self._recursive:
            count = max(int((np.cumsum(self.plan.sizes()[0]) <= _MOST_WRITTEN).sum()), 1)
        return self.degrees[:count].tolist()

    @cached_property
    def harmonics(self) -> BasisSpec:
        """The harmonics of the `written_degrees`, each with a state of any coupled spins."""
        labels = stack([self.symmetry.shell(K).labels for K in self.written_degrees])
        return BasisSpec(self.symmetry.layout, labels, tree=self.symmetry.tree)

    def on_harmonics(self, columns: np.ndarray) -> np.ndarray:
        """Project columns over the first channels on the `harmonics`."""
        size = self.starts[len(self.written_degrees)]
        parts = self.by_degree(np.pad(columns[:size], [(0, max(size - len(columns), 0)), (0, 0)]))
        if self._recursive is None:
            return np.vstack([e.to_rows(p) for e, p in zip(self.on_shells(), parts, strict=True)])
        result, start = np.empty((self.harmonics.size, columns.shape[1])), 0
        for K, part in zip(self.written_degrees, parts, strict=True):
            expansion = self._recursive.expansion(K, 1)  # its shell has the rows in another order
            end, labels = start + expansion.shell.size, expansion.shell.labels
            table = {n: c[start:end] for n, c in self.harmonics.labels.items() if n in labels}
            rows = find_rows({name: labels[name] for name in table}, table)
            result[start + rows], start = expansion.to_rows(part), end
        return result

    def taken_from(self, other: "ChannelSpace", columns: np.ndarray) -> np.ndarray:
        """Project columns over the channels of another space with the same cut-offs on these.

        Which channels an `l_max` keeps depends on the masses and the forces.
        """
        if self.plan.l_max is None:
            return columns
        parts = zip(other.on_shells(), other.by_degree(columns), strict=True)
        rows = {expansion.shell.K: expansion.to_rows(part) for expansion, part in parts}
        result = np.zeros((self.size, columns.shape[1]))
        for expansion, part in zip(self.on_shells(), self.by_degree(result), strict=True):
            if expansion.shell.K in rows:
                part[...] = expansion.to_states(rows[expansion.shell.K])
        return result

    def on_shells(self, core: int = 1) -> list[Expansion]:
        """The channels of each degree, on shells whose first `core` particles stay symmetrised."""
        if core not in self._expansions:
            degrees = track(self.degrees.tolist(), "Building channels")
            self._expansions[core] = [self._expansion(K, core) for K in degrees]
        return self._expansions[core]

    def _expansion(self, K: int, core: int) -> Expansion:
        if self._recursive:
            return self._recursive.expansion(K, core)
        shell = self.symmetry.shell(K)
        return Expansion(shell, [self.symmetry.states(shell, self.plan.counts[K])])

    def _frame(self, pairs: list[Pair]) -> Frame:
        # The later a pair stands in the tree, the more particles stay symmetrised before it.
        pair, core = self.symmetry.last_pair(pairs) if self._recursive else (pairs[0], [])
        rotation = pair_rotation(self.system, self.symmetry.tree, pair, core)
        expansions = self.on_shells(max(len(core), 1))
        shells = [
            PairShell(self.symmetry, e.shell, pair, rotation, self.plan.highest_wave)
            for e in expansions
        ]
        return Frame(pairs, pair, expansions, shells)

    def _keep_low_waves(self) -> list[np.ndarray]:
        """Choose the channels of each degree, and give the l_max at which each enters."""
        for keeps_free in (False, True):
            low = _LowWaves(self.symmetry, self.plan, keeps_free)
            degrees = track(self.degrees.tolist(), "Building channels")
            shells = [low.states(K, self.plan.l_max_at(K) or 0) for K in degrees]
            if shells := [(states, entries) for states, entries in shells if len(entries)]:
                break  # otherwise no force acts in this term, and its free states are wanted
        self._expansions[1] = [states for states, _ in shells]
        self.degrees = np.array([states.shell.K for states, _ in shells])
        return [entries * low.has_cut for _, entries in shells]


class _LowWaves:
    """Channels from seeds: the harmonics of each pair's tree of low l, which feel a force."""

    def __init__(self, symmetry: Symmetry, plan: Plan, keeps_free: bool) -> None:
        self._symmetry, self._highest_wave = symmetry, plan.highest_wave
        self._delay = cache(partial(_delay, plan, keeps_free))
        pairs = [pairs[0] for pairs in symmetry.pair_classes]
        self._rotations = {p: pair_rotation(symmetry.system, symmetry.tree, p) for p in pairs}
        self.has_cut = False  # whether l_max has so far left out a harmonic with a force

    def states(self, K: int, l_max: int) -> tuple[Expansion, np.ndarray]:
        """Symmetrise the seeds of one degree, and make them orthonormal in the order of entry."""
        shell = self._symmetry.shell(K)
        by_pair = [self._seeds(shell, pair, l_max) for pair in self._rotations]
        seeds, seed_entries = map(np.hstack, zip(*by_pair, strict=True))
        seeds = self._symmetry.project(shell, seeds)
        span, entries = seeds[:, :0], []
        for entry in np.unique(seed_entries):
            new = seeds[:, seed_entries == entry]
            new = new - span @ (span.T @ new)
            weights, mixtures = np.linalg.eigh(new.T @ new)
            kept = weights > _INDEPENDENT**2
            new = new @ (mixtures[:, kept] / np.sqrt(weights[kept]))
            span = np.hstack([span, np.linalg.qr(new - span @ (span.T @ new))[0]])
            entries += [entry] * int(kept.sum())
        return Expansion(shell, [span]), np.array(entries, int)

    def _seeds(self, shell: Shell, pair: Pair, l_max: int) -> tuple[np.ndarray, np.ndarray]:
        """A pair's seeds as columns over the shell, and the l_max at which each enters."""
        turned = PairShell(self._symmetry, shell, pair, self._rotations[pair], self._highest_wave)
        total_l = np.sum([shell.labels[f"l{k}"] for k in range(1, shell.vectors + 1)], axis=0)
        entries = (total_l[turned.rows] - self._symmetry.least_l) // 2
        waves = map(JWave, turned.l.tolist(), turned.S.tolist(), turned.j.tolist())
        entries = entries + np.array([self._delay(pair, wave) for wave in waves])
        self.has_cut |= bool((entries[np.isfinite(entries)] > l_max).any())
        rows = np.flatnonzero(entries <= l_max)
        units = np.zeros((len(entries), len(rows)))
        units[rows, np.arange(len(rows))] = 1
        return turned.backward(units), entries[rows]


def _delay(plan: Plan, keeps_free: bool, pair: Pair, wave: JWave) -> float:
    """By how many steps of l_max the seeds of a wave enter later; without a force, never."""
    system = plan.system
    if keeps_free:
        return 0
    is_known = plan.term.J is None or wave.j != UNCOUPLED
    if system.by_wave and is_known and pair_parts(system, pair, wave):
        return 0
    if not has_other_force(system, pair):
        return math.inf
    return _LATER if plan.is_graded and system.by_wave and system.coulomb_strength(pair) >= 0 else 0
