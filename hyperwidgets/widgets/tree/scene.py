"""What the tree editor shows, and its example of water."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import xarray as xr
from scipy import constants

from ...geometry.coordinates import to_hyperspherical
from ...geometry.tree import JacobiTree
from ...model.particles import Particle
from ...model.system import System

Positions = tuple[tuple[float, ...], ...]

WATER = "water"

_WATER_BRANCHES = {
    frozenset(range(1, 4)): "nuclei",
    frozenset(range(4, 6)): "core electrons",
    frozenset(range(6, 14)): "valence electrons",
}
_OXYGEN_16 = 15.99053  # daltons, of the bare nucleus
_BOND, _BEND = 1.81, math.radians(104.5)  # bohr


@dataclass(frozen=True)
class Scene:
    """The editor's whole state."""

    system: System
    tree: JacobiTree
    pinned: JacobiTree
    positions: Positions

    @cached_property
    def coordinates(self) -> xr.Dataset:
        """A result of `to_hyperspherical`."""
        return to_hyperspherical(self.tree, self.system, self.positions)

    def branch_name(self, particles: Iterable[int]) -> str:
        """The usual name of a branch, if it has one."""
        return _WATER_BRANCHES.get(frozenset(particles), "") if self.system.name == WATER else ""

    def named_radii(self) -> dict[str, float]:
        """The hyper-radius of each branch that has a name."""
        names = [self.branch_name((*p, *q)) for p, q in self.tree.nodes]
        radii = self.coordinates.branch_R.values.tolist()
        return {name: R for name, R in zip(names, radii, strict=True) if name}


def water() -> Scene:
    """The hierarchy of the paper's section 1, with the electrons placed by way of a sketch.

    The nuclei form one tree and oxygen's K shell another. In the third, the oxygen's six valence
    electrons are joined by one from each hydrogen.
    """
    electron, proton = Particle("e", 1, -1, 0.5), System.named("H2+").particles[0]
    oxygen = Particle("O", _OXYGEN_16 * constants.atomic_mass / constants.m_e, 8)
    system = System([proton, proton, oxygen, *[electron] * 10], name=WATER)
    tree = JacobiTree("((((1,2),3),(4,5)),(((((6,7),(8,9)),(10,11)),12),13))")
    x, y = round(_BOND * math.sin(_BEND / 2), 2), round(_BOND * math.cos(_BEND / 2), 2)
    nuclei = [(-x, y), (x, y), (0, 0)]
    core = [(-0.33, -0.05), (0.33, -0.05)]
    lone_pairs = [(-1.0, -0.6), (-0.65, -0.95), (0.65, -0.95), (1.0, -0.6)]
    bonds = [(-0.5, 0.6), (0.5, 0.6), (-1.05, 0.55), (1.05, 0.55)]
    places = [*nuclei, *core, *lone_pairs, *bonds]
    return Scene(system, tree, tree, tuple((float(x), float(y), 0.0) for x, y in places))
