"""Which waves of a pair feel a force. The channels need no others."""

from ....harmonics.symmetry.projector import Symmetry
from ....model.particles import CHECKED_L
from ....model.system import Pair, System, j_waves, kinds_of_pair, pair_parts
from ....model.terms import Term
from ....model.waves import JWave
from ....runtime.caching import cached


def has_other_force(system: System, pair: Pair) -> bool:
    """Whether a force may act on a pair in the waves to which a rule gives none."""
    return bool(
        not system.by_wave
        or system.hyperradial
        or system.extra
        or system.three_body
        or system.coulomb_strength(pair)
    )


def feels_a_force(system: System, pair: Pair, wave: JWave) -> bool:
    """Whether any may act. What is orthogonal to all such waves is free, and couples to nothing."""
    return has_other_force(system, pair) or bool(pair_parts(system, pair, wave))


@cached
def highest_acting(system: System, K_max: int) -> int:
    """The highest l, up to K_max, in which a pair has a potential."""
    for l in range(K_max, 0, -1):
        waves = ((p, wave) for p in kinds_of_pair(system) for wave in j_waves(system, p, [l]))
        if any(pair_parts(system, *each) for each in waves):
            return l
    return 0


def lossless_l_max(system: System, term: Term, K_max: int) -> int | None:
    """For three bodies, the l_max that keeps every wave with a force, if that is low."""
    low = min(CHECKED_L, K_max // 2)
    waves = [(p, wave) for p in system.pairs for wave in j_waves(system, p, [low, low + 1])]
    if len(system.particles) != 3 or not waves or any(feels_a_force(system, *w) for w in waves):
        return None
    highest, parts = highest_acting(system, K_max), Symmetry.of(system, term).parts
    # The third particle's l exceeds the pair's by at most L.
    return max(highest + (parts[-1].L - term.L + 1) // 2, 1) if highest < low else None
