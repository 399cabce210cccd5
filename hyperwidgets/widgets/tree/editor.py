"""The widget that edits a Jacobi tree and its particles."""

from typing import Any, NamedTuple

import ipywidgets as w
import numpy as np
import xarray as xr
from traitlets import validate

from ...geometry.coordinates import checked_positions, to_hyperspherical
from ...geometry.tree import Branch, JacobiTree, branch_text, joints, leaves
from ...model.particles import Particle
from ...model.system import System
from ..common.choosers import SystemChooser
from ..common.code import call_code
from ..common.layout import button, choose, entry, labelled, panels, row
from ..common.palette import particle_badge
from ..common.text import cluster_name, html_text, shortened
from ..common.traits import Checked, as_system
from ..common.view import View
from .diagram import Move, TreeDiagram, plot_tree
from .particles import MAX_PARTICLES, ParticlePanel
from .route import RoutePanel
from .vectors import VectorPanel, plot_vectors, usual_positions

_UNDO_STEPS = 200
_FARTHEST = 1e6


class _State(NamedTuple):
    system: System
    tree: JacobiTree
    pinned: JacobiTree
    positions: tuple[tuple[float, ...], ...]


def _editable(source: object) -> System:
    system = as_system(source)
    if len(system.particles) > MAX_PARTICLES:
        raise ValueError(
            f"This system has {len(system.particles)} particles, and the editor holds 2 to "
            f"{MAX_PARTICLES}. hw.JacobiTree and hw.tree_rotation take any number."
        )
    return system


def _as_positions(positions: Any) -> tuple[tuple[float, ...], ...]:
    array = checked_positions(positions, len(positions))
    if array.ndim > 2 or abs(array).max() > _FARTHEST:
        raise ValueError(f"positions must be one x, y, z for each particle, within {_FARTHEST:g}.")
    return tuple(map(tuple, array.tolist()))


class TreeEditor(View):
    """Drag a Jacobi tree into other shapes, and its particles through space.

    Parameters
    ----------
    system
        A System of 2 to 8 particles, its name, or a result that records one. A `JacobiTree`
        stands for particles of unit mass.

    Attributes
    ----------
    system, tree, positions
        What is shown. A system of another size brings a new tree and new positions.
    pinned
        The tree from which the rotation and its steps are measured.

    Examples
    --------
    >>> editor = hw.TreeEditor(hw.System.named("He"))
    >>> editor.tree = "((1,3),2)"
    >>> editor.undo()
    >>> editor.tree
    JacobiTree('((1,2),3)')
    """

    system = Checked(_editable)
    tree = Checked(JacobiTree)
    pinned = Checked(JacobiTree)
    positions = Checked(_as_positions)

    _name, _home, _inches = "tree", __name__, (7.0, 2.8)

    def __init__(
        self,
        system: System | JacobiTree | str | xr.Dataset | xr.DataArray = "He",
        tree: JacobiTree | str | None = None,
        *,
        pinned: JacobiTree | str | None = None,
        positions: Any = None,
    ) -> None:
        super().__init__()
        if isinstance(system, JacobiTree):
            tree = tree or system
            system = System(
                [Particle(letter, 1) for letter in "abcdefghi"[: len(system.particles)]]
            )
        self.system = system
        count = len(self.system.particles)
        self.tree = JacobiTree.chain(count) if tree is None else tree
        self.pinned = self.tree if pinned is None else pinned
        self.positions = usual_positions(count) if positions is None else positions
        self._start = self._state()
        self._history, self._at = [self._start], 0
        self._build()
        self._watch(self._changed, *_State._fields)
        self._show()

    def undo(self) -> None:
        """Take back the last change."""
        self._visit(self._at - 1)

    def redo(self) -> None:
        """Repeat the change that `undo` took back."""
        self._visit(self._at + 1)

    def reset(self) -> None:
        """Return to the start; `undo` takes this back too."""
        self._assign(**self._start._asdict())

    @validate("tree", "pinned", "positions")
    def _require_same_size(self, proposal: Any) -> Any:
        value, count = proposal.value, len(self.system.particles)
        if (size := len(getattr(value, "particles", value))) != count:
            raise ValueError(
                f"This {proposal.trait.name} is for {size} particles, but the system has {count}. "
                "Add or remove particles first."
            )
        return value

    def _build(self) -> None:
        self._diagram = TreeDiagram(self, self._move, self._select)
        self._vectors, self._particles = VectorPanel(self), ParticlePanel(self)
        self._route, self._chooser = RoutePanel(self), SystemChooser(self)
        self._undo, self._redo, reset = button("Undo"), button("Redo"), button("Reset")
        self._branch, self._target = w.Dropdown(description="Move"), w.Dropdown(description="to")
        join, swap = button("Join", "Transplant the branch"), button("Swap", "Exchange the two")
        text, self._fragments = entry("Tree", 270), w.HTML()
        self._bind(text, "tree", write=str)
        for control, handler in (
            (self._undo, self.undo),
            (self._redo, self.redo),
            (reset, self.reset),
        ):
            self._on(control, handler)
        self._on(join, lambda: self._move("transplant", self._branch.value, self._target.value))
        self._on(swap, lambda: self._move("swap", self._branch.value, self._target.value))
        hint = '<span class="hw-quiet">· drag a disc onto another disc, or onto a line</span>'
        moves = row(self._branch, self._target, join, swap)
        left = labelled(f"Jacobi tree {hint}", self._diagram.figure, moves, self._fragments)
        self._lay_out(
            row(self._chooser.control, text, self._undo, self._redo, reset),
            panels(left, self._vectors.box),
            panels(self._particles.box, self._route.box),
        )

    def _state(self) -> _State:
        return _State(self.system, self.tree, self.pinned, self.positions)

    def _changed(self) -> None:
        count = len(self.system.particles)
        tree = self.tree if len(self.tree.particles) == count else JacobiTree.chain(count)
        if {len(self.tree.particles), len(self.pinned.particles), len(self.positions)} != {count}:
            positions = self.positions if len(self.positions) == count else usual_positions(count)
            self._assign(tree=tree, pinned=tree, positions=positions)
            return
        if self._state() != self._history[self._at]:
            self._history = [*self._history[: self._at + 1], self._state()][-_UNDO_STEPS:]
            self._at = len(self._history) - 1
        self._show()

    def _visit(self, at: int) -> None:
        if 0 <= at < len(self._history):
            self._at = at
            self._assign(**self._history[at]._asdict())

    def _move(self, kind: Move, branch: Branch, target: Branch) -> None:
        tree = getattr(self.tree, kind)(leaves(branch), leaves(target))
        if tree == self.tree:
            self._say(f"{branch_text(branch)} is joined there already. Choose another place.")
        self.tree = tree

    def _select(self, branch: Branch) -> None:
        self._branch.value = branch
        if isinstance(branch, int):
            self._particles.select(branch)

    def _show(self) -> None:
        self._diagram.draw()
        self._vectors.draw()
        branches: list[Branch] = [*sorted(self.tree.particles), *joints(self.tree.root)]
        options = [(branch_text(branch), branch) for branch in branches]
        for control, usual in (self._branch, 1), (self._target, len(self.tree.particles)):
            choose(control, options, control.value if control.value in branches else usual)
        fragments = (
            "".join(map(particle_badge, cluster))
            + " "
            + html_text(shortened(cluster_name(self.system, cluster), 40))
            for cluster in self.tree.fragments
        )
        self._fragments.value = "At the root it parts into " + " and ".join(fragments) + "."
        self._undo.disabled = self._at == 0
        self._redo.disabled = self._at == len(self._history) - 1
        self._particles.draw()
        self._route.draw()

    def _title(self) -> str:
        return f"{self.system.name} in {self.tree}"

    def _data(self) -> xr.Dataset:
        return to_hyperspherical(self.tree, self.system, self.positions)

    def _code(self) -> str:
        positions = list(map(list, self.positions))
        return call_code("hw.to_hyperspherical", str(self.tree), self.system, positions)

    def _draw(self, figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        plot_tree(left, self.tree, self.system)
        plot_vectors(right, self.tree, self.system, np.array(self.positions))
