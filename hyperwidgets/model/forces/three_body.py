"""The three-body force of each triple, as the solvers see it.

A solver gets its system from `limits.separated`. There each of these forces either confines, or
vanishes when a particle leaves.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.caching import cached_growing, is_ours
from ...runtime.triples import CheckedTriple
from ..forms.three_body import function_and_order
from ..system import System, Triple, pairs_of, require_equal_forces, triple_forms_of
from .of_system import pair_forces


class TripleForce:
    """V(r_ij, r_ik, r_jk) for particles i < j < k. It takes arrays that broadcast.

    It is level inside a pair's core, where no state enters, and where a formula may fall for ever.
    """

    def __init__(self, system: System, triple: Triple) -> None:
        function, order = function_and_order(triple_forms_of(system)[triple])
        self.function = CheckedTriple(function, f"The three-body force of particles {triple}")
        if not is_ours(function):
            self.function.require_same_in_arrays()
        self._order = list(order)
        self.cores = np.array(
            [min(f.core for f in pair_forces(system, p)) for p in pairs_of(triple)]
        )

    def __call__(self, r_ij: ArrayLike, r_ik: ArrayLike, r_jk: ArrayLike) -> np.ndarray:
        sides = np.array(np.broadcast_arrays(r_ij, r_ik, r_jk)) * 1.0
        flat = self._outside_cores(sides.reshape(3, -1))[self._order]
        values = self.function.at_complex(flat) if np.iscomplexobj(flat) else self.function(flat)
        return values.reshape(sides.shape[1:])

    def attempt(self, sides: np.ndarray) -> np.ndarray:
        """The formula itself along (side, triangle), with NaN where it is out of its range."""
        return self.function.attempt(sides[self._order])

    def _outside_cores(self, sides: np.ndarray) -> np.ndarray:
        if not self.cores.any():
            return sides
        lengths = np.maximum(abs(sides), self.cores[:, None])
        if np.ptp(self.cores):  # the longest side may have outgrown the other two
            lengths = np.minimum(lengths, lengths.sum(axis=0) - lengths)
        return lengths * np.exp(1j * np.angle(sides)) if np.iscomplexobj(sides) else lengths


@cached_growing
def triple_forces(system: System) -> dict[Triple, TripleForce]:
    """The force of each triple that has one."""
    if system.three_body is None:
        return {}
    require_equal_forces(system)
    forms = triple_forms_of(system)
    return {triple: TripleForce(system, triple) for triple in forms if forms[triple] is not None}
