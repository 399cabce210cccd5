"""Choosing the cut-offs, and refusing those that cannot fit, before anything is built.

The sizes come from counting states. The factors in the estimates of memory are heuristics.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ....harmonics.spins import spin_chain
from ....harmonics.symmetry.characters import symmetric_counts
from ....harmonics.symmetry.combinations import channel_counts, checked_degree, first_degree
from ....harmonics.symmetry.projector import Symmetry
from ....model.forces.three_body import triple_forces
from ....model.particles import CHECKED_L
from ....model.system import System, j_waves, law_of_charges
from ....model.terms import Term
from ....runtime.checks import Refusal, require_memory, whole_number
from .waves import feels_a_force, highest_acting, lossless_l_max

_MAX_BODIES = 10
# Channels that one dense Z, or a few dozen potential matrices, can hold within about a gigabyte.
_COULOMB_CHANNELS, _OTHER_CHANNELS = 5000, 1200
_LOW_L = 4  # beyond it, three bodies have too many harmonics at their usual K_max
# Beyond these sizes no matrix is formed. Coulomb forces need only one, which is quick to apply.
_SMOOTH_BYTES, _COULOMB_BYTES = 6e7, 1.5e9
# A graded plan keeps l_max = 2 at every degree, and a higher one up to (2 / l_max)^1.5 of K_max.
_FULL_L, _GRADING = 2, 2 / 3
_BYTES_PER_ROW = 1500  # of a frame: its labels, and its share of the vectors in transit


@dataclass(frozen=True)
class Plan:
    """A checked choice of channels; `counts` holds the complete number at each degree.

    A `taper` is a degree, and the lower l_max that holds above it. In a plan that `is_graded`, the
    l_max falls all the way with the degree.
    """

    system: System
    term: Term
    K_max: int
    l_max: int | None
    counts: dict[int, int] = field(compare=False)
    is_matrix_free: bool = False
    taper: tuple[int, int] | None = None
    is_graded: bool = False

    def l_max_at(self, K: float) -> int | None:
        if self.is_graded:
            return max(int(_FULL_L * (self.K_max / max(K, 1)) ** _GRADING), _FULL_L)
        return self.taper[1] if self.taper and self.taper[0] < K else self.l_max

    @cached_property
    def highest_wave(self) -> int:
        """The highest l in which a pair's potential acts. A taper drops the costliest."""
        if self.taper:
            return self.taper[0] // 3 + 2 * (self.l_max or 0)
        if self.term.J is None:
            return self.K_max
        most = self.term.L + 6 + self.K_max // 16 if self.is_graded else self.K_max
        return min(highest_acting(self.system, self.K_max), most)

    @property
    def goes_by_wave(self) -> bool:
        """Whether potentials are applied on the points of the hyperangle, one wave at a time."""
        has_many_waves = self.term.J is not None and len(self.system.particles) == 3
        return has_many_waves and (self.is_matrix_free or self.l_max is not None)

    @property
    def drops_waves(self) -> bool:
        """Whether a graded plan leaves out the force in some waves."""
        return self.is_graded and self.highest_wave < highest_acting(self.system, self.K_max)

    @property
    def n_bytes(self) -> float:
        """The memory that the channels and their matrices take, if those are formed."""
        system, (harmonics, channels) = self.system, self.sizes()
        frames = len(Symmetry.of(system, self.term).pair_classes)
        has_matrices = has_potential(system) and not self.goes_by_wave
        matrices = 2.2 + 50 * has_matrices + 150 * bool(system.extra)
        columns = (frames + 1) * harmonics @ channels + 4 * harmonics[-1] * channels[-1]
        return float(8 * (columns + 200 * harmonics.sum() + matrices * channels.sum() ** 2))

    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The number of harmonics at each degree, and an estimate of the channels."""
        symmetry, l_max = Symmetry.of(self.system, self.term), list(map(self.l_max_at, self.counts))
        kept = {l: _kept_counts(symmetry, self.counts, l) for l in set(l_max)}
        channels = _floats([kept[l][at] for at, l in enumerate(l_max)])
        if self.taper or self.goes_by_wave:  # the waves without a force give no channels
            system = self.system
            waves = [(p, w) for p in system.pairs for w in j_waves(system, p, range(CHECKED_L))]
            channels *= np.mean([feels_a_force(system, *each) for each in waves]) or 1
        return _floats(symmetry.counts(self.K_max, core=0))[list(self.counts)], channels


def plan_channels(
    system: System,
    term: str | Term,
    K_max: int | None,
    l_max: int | None = None,
    *,
    usual_K: int = 120,
    most_channels: float | None = None,
    quick: bool = False,
    may_be_matrix_free: bool = False,
) -> Plan:
    """Fill in the cut-offs that are None, and check that the channels fit into memory.

    `usual_K` is the default for three bodies; more bodies and a high L get what a few seconds
    allow, or about one second if `quick`. No l is cut off while there are at most `most_channels`,
    or where the plan is matrix-free, which it may be if the caller only applies W to real vectors.
    """
    term = Term.parse(term, system)
    if refusal := size_refusal(system):
        raise Refusal(refusal)
    symmetry = Symmetry.of(system, term)
    if K_max is None:
        K_max = _default_K(symmetry, term, usual_K, quick)
    else:
        K_max = checked_degree(K_max, "K_max")
    counts = channel_counts(symmetry, term, K_max)
    plan = Plan(system, term, K_max, None, counts)
    if may_be_matrix_free and l_max is None and _is_better_matrix_free(plan):
        _require_matrix_free_room(symmetry, plan)
        return replace(plan, is_matrix_free=True)
    if most_channels is None:
        most_channels = _OTHER_CHANNELS if has_potential(system) else _COULOMB_CHANNELS
    if l_max is not None:
        l_max = whole_number(l_max, "l_max", least_l_max(symmetry, term))
    elif sum(counts.values()) > most_channels and system.extra is None:
        l_max = max(least_l_max(symmetry, term), 1)
        while sum(_kept_counts(symmetry, counts, l_max + 1)) <= most_channels and l_max < 12:
            l_max += 1
        if term.J is not None:  # its tensor force needs more than such a budget allows
            l_max = lossless_l_max(system, term, K_max) or max(l_max, _FULL_L)
    plan = replace(plan, l_max=l_max)
    harmonics, channels = map(np.sum, plan.sizes())
    what = f"K_max={K_max}, with {channels:.4g} channels made of {harmonics:.4g} harmonics,"
    require_memory(plan.n_bytes, what, "Lower K_max or l_max.")
    return plan


def graded_plan(system: System, term: Term, K_max: int) -> Plan:
    """For three bodies: high degrees in the low waves alone, where a core needs them."""
    counts = channel_counts(Symmetry.of(system, term), term, K_max)
    return Plan(system, term, K_max, _FULL_L, counts, is_graded=True)


def has_potential(system: System) -> bool:
    """Whether any force between the particles is other than 1/r."""
    return bool(system.potential or system.three_body) or any(
        law_of_charges(system, pair) for pair in system.pairs
    )


def size_refusal(system: System) -> str:
    if (count := len(system.particles)) <= _MAX_BODIES:
        return ""
    return f"{system.name} has {count} particles, and harmonics stop at {_MAX_BODIES}. Use fewer."


def _default_K(symmetry: Symmetry, term: Term, usual_K: int, quick: bool) -> int:
    first, bodies = first_degree(symmetry, term), len(symmetry.system.particles)
    if bodies == 2:
        return first
    if bodies == 3 and term.L <= _LOW_L:
        return max(usual_K, first + 20)
    if quick:
        most = 120
    elif bodies == 3:
        most = _OTHER_CHANNELS
    else:
        most = 400 if has_potential(symmetry.system) else 2000
    degrees = range(first, first + 42, 2)
    harmonics = accumulate(symmetry.counts(degrees[-1], core=0)[first::2])
    channels = accumulate(symmetry.counts(degrees[-1])[first::2])
    sizes = zip(degrees, harmonics, channels, strict=True)
    return max((K for K, size, count in sizes if size < 8000 and count < most), default=first)


def least_l_max(symmetry: Symmetry, term: Term) -> int:
    """The l_max at which the first states of this symmetry are certainly kept."""
    if len(symmetry.system.particles) < 4:
        return int(any(map(any, symmetry.tableaux)))
    has_three_rows = any(max(tableau) > 1 for tableau in symmetry.tableaux)
    return (first_degree(symmetry, term) - symmetry.least_l) // 2 if has_three_rows else 0


def _kept_counts(symmetry: Symmetry, counts: dict[int, int], l_max: int | None) -> list[int]:
    """An estimate of the channels that an l_max keeps at each degree."""
    particles, space, least = symmetry.system.particles, symmetry.system.space, symmetry.least_l
    n = len(particles) - 1
    if l_max is None or n == 1:
        return list(counts.values())
    # The chains of l with each sum: those are the harmonics with no node in any hyperangle.
    top = least + 2 * l_max + (next(iter(counts)) - least) % 2
    chains = np.array(symmetric_counts(n + 1, (), symmetry.L, top, space=space), float)
    for _ in range(n - 1):
        chains[2:] -= chains[:-2].copy()
    # Each kind of pair brings them with every spin state; an identical pair only half of them.
    spin_states = len(spin_chain(*symmetry.spins).paths) if symmetry.spins else 1
    kinds = [{particles[number - 1] for number in pairs[0]} for pairs in symmetry.pair_classes]
    copies = spin_states * sum(map(len, kinds)) / 2

    def seeds(K: int) -> float:
        sums = range(K % 2, min(K, top) + 1, 2)
        return sum(chains[l] * math.comb((K - l) // 2 + n - 2, n - 2) for l in sums)

    return [min(count, math.ceil(copies * seeds(K))) for K, count in counts.items()]


def _is_better_matrix_free(plan: Plan) -> bool:
    system = plan.system
    if system.extra is not None or len(system.particles) < (3 if system.by_wave else 4):
        return False
    return plan.n_bytes > (_SMOOTH_BYTES if has_potential(system) else _COULOMB_BYTES)


def frame_rows(symmetry: Symmetry, K_max: int) -> np.ndarray:
    """The rows of all frames at each K from 0. The time of a matrix-free plan goes with them."""
    cores = [len(symmetry.last_pair(pairs)[1]) for pairs in symmetry.pair_classes]
    if len(symmetry.order) > 3:  # a triple's frame holds whole shells
        cores += [0] * len(symmetry.classes(triple_forces(symmetry.system)))
    return np.sum([_floats(symmetry.counts(K_max, core)) for core in cores], axis=0)


def _require_matrix_free_room(symmetry: Symmetry, plan: Plan) -> None:
    """Its memory goes to the coefficients of fractional parentage, and to the frames."""
    K_max, degrees, channels = plan.K_max, list(plan.counts), _floats(list(plan.counts.values()))
    # The last particle that has an identical one before it ends the symmetrisation.
    last = sum(map(len, symmetry.tableaux))
    parents = _floats(symmetry.counts(K_max, max(last - 1, 0)))[degrees]
    # Each particle after it shares the coefficients out among some K_max separate blocks.
    parentage = parents @ channels / (K_max + 1) ** (len(symmetry.order) - last)
    n_bytes = 12 * parentage + _BYTES_PER_ROW * frame_rows(symmetry, K_max)[degrees].sum()
    require_memory(n_bytes, f"K_max={K_max}, with {channels.sum():.4g} channels,", "Lower K_max.")


def _floats(counts: list[int]) -> np.ndarray:
    """Counts are exact integers, which can pass the range of a float."""
    return np.array([float(min(count, 10**100)) for count in counts])
