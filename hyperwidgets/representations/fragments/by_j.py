"""The bound levels of a pair by j and parity, and the orbits that join fragments to a total J."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.forces.force import Force
from ...model.forces.of_system import pair_forces
from ...model.forms.non_central import summed_parts
from ...model.j_terms import waves_of_pair
from ...model.particles import total_spins
from ...model.survey.domain import LADDER
from ...model.system import System, j_waves, k2_per_energy_of, pair_parts
from ...model.terms import Term
from ...radial.meshes.grid import divided
from ...runtime.caching import cached
from ...runtime.functions import CheckedFunction
from .pairs import PairState, bound_states_of, term_equations


class PairLevel(NamedTuple):
    """A level of a pair's term. Its `state` is that of the wave with the largest share."""

    term: Term
    state: PairState


@cached
def pair_levels(two: System, count: int) -> list[PairLevel]:
    """The lowest `count` bound levels of each term that has a low wave, in rising energy."""
    orbits = dict.fromkeys((wave.j, (-1) ** wave.l) for wave in j_waves(two, (1, 2)))
    terms = [Term.with_j(two, *orbit) for orbit in orbits]
    levels = [
        PairLevel(term, state)
        for term in terms
        if _may_bind(two, term)
        for state in bound_states_of(two, term_equations(two, term), count)
    ]
    return sorted(levels, key=lambda level: level.state.energy)


def _may_bind(two: System, term: Term) -> bool:
    """False if r^2 W stays above -1/4, by Hardy's inequality. That spares most terms a survey."""
    assert term.J is not None
    waves, forces = waves_of_pair(two, term.J, term.parity), pair_forces(two, (1, 2))
    if two.coulomb_strength((1, 2)) < 0 or any(force.limit for force in forces):
        return True
    if (V := summed_parts({wave: pair_parts(two, (1, 2), wave) for wave in waves})) is None:
        return False
    r, size = _radii(forces), len(waves)
    with np.errstate(all="ignore"):
        values = CheckedFunction(V, "").attempt(r) if size == 1 else V(r)
        strengths = (k2_per_energy_of(two, (1, 2)) * r**2 * values.reshape(size, size, -1)).T
    strengths = strengths[np.isfinite(strengths).all(axis=(1, 2))]
    barrier = np.diag([wave.l * (wave.l + 1) for wave in waves])
    return bool(np.linalg.eigvalsh(strengths + barrier).min(initial=0) < -0.25)


def _radii(forces: list[Force]) -> np.ndarray:
    """Eight radii in each interval on which all the forces are smooth, from near the origin on."""
    surveys = [force.survey for force in forces if force.survey]
    edges = np.unique(np.hstack([LADDER, *(s.edges(s.r[0], s.r[-1]) for s in surveys)]))
    r = divided(edges, np.full(len(edges) - 1, 8))
    return r[r > 1e-6 * min(force.length or np.inf for force in forces)]


def relative_orbits(whole: Term, parts: Sequence[Term], *, twins: bool = False) -> list[int]:
    """The l of two fragments' relative motion that make the whole's J and parity.

    `twins` are identical and in one level, so that l plus the sum of their two J is even.
    """
    first, second = parts
    J, *each = (term.J or 0.0 for term in (whole, first, second))
    momenta = {
        int(l)
        for spin in total_spins(each)
        for l in total_spins([J, spin])
        if (-1) ** l * first.parity * second.parity == whole.parity
        and not (twins and (l + spin) % 2)
    }
    return sorted(momenta)
