"""The widget that edits a Jacobi tree and its particles."""

from dataclasses import fields, replace
from functools import partial
from string import ascii_lowercase
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr
from traitlets import validate

from ...geometry.coordinates import checked_positions, to_hyperspherical
from ...geometry.tree import Branch, JacobiTree, branch_text, joints, leaves, pruned, substituted
from ...model.particles import Particle
from ...model.system import System
from ..common.choosers import SystemChooser
from ..common.figures import plot_panels
from ..common.history import History
from ..common.layout import button, choose, entry, labelled, panels, quiet, row, set_quietly
from ..common.palette import particle_badge
from ..common.particles import ParticlePanel, editable, require_room, with_another, without
from ..common.results import Data, bundled, computed
from ..common.text import cluster_name, general, html_text, shortened, typed_number
from ..common.traits import Checked
from ..common.view import View
from .diagram import Move, TreeDiagram, plot_tree
from .route import RoutePanel
from .scene import WATER, Positions, Scene, water
from .vectors import VectorPanel, free_position, plot_vectors, usual_positions

_FARTHEST = 1e6
_STATE = tuple(field.name for field in fields(Scene))


def _as_positions(positions: Any) -> Positions:
    array = checked_positions(positions, len(positions))
    if array.ndim > 2 or abs(array).max() > _FARTHEST:
        raise ValueError(f"A position must be one x, y, z for each particle, within {_FARTHEST:g}.")
    return tuple(map(tuple, array.tolist()))


def opening_scene(source: object) -> Scene:
    """The state that a first argument of `TreeEditor` stands for."""
    if isinstance(source, str) and source.casefold() in (WATER, "h2o"):
        return water()
    if isinstance(source, JacobiTree | tuple) or (isinstance(source, str) and "(" in source):
        tree = JacobiTree(source)
        require_room(len(tree.particles))
        system = System([Particle(name, 1) for name in ascii_lowercase[: len(tree.particles)]])
    else:
        system = editable(source)
        tree = JacobiTree.chain(len(system.particles))
    return Scene(system, tree, tree, _as_positions(usual_positions(len(tree.particles))))


class TreeEditor(View):
    """Drag a Jacobi tree into other shapes, and its particles through space.

    Parameters
    ----------
    system
        A System of 2 to 16 particles, its name, or a result that records one. A Jacobi tree
        stands for particles of unit mass, and "water" for the example of the paper's section 1.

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

    system = Checked(editable)
    tree = Checked(JacobiTree)
    pinned = Checked(JacobiTree)
    positions = Checked(_as_positions)

    _name, _home = "tree", __name__

    def __init__(
        self,
        system: System | JacobiTree | str | xr.Dataset | xr.DataArray = "He",
        tree: JacobiTree | str | None = None,
        *,
        pinned: JacobiTree | str | None = None,
        positions: Any = None,
    ) -> None:
        super().__init__()
        usual = opening_scene(system)
        self.system = usual.system
        self.tree = usual.tree if tree is None else tree
        self.pinned = self.tree if pinned is None else pinned
        self.positions = usual.positions if positions is None else positions
        self._start = self._scene()
        self._history = History(self._wiring, self._start, self._visit)
        self._build()
        self._watch(self._changed, *_STATE)
        self._show(self._start)

    def undo(self) -> None:
        """Take back the last change."""
        self._history.undo()

    def redo(self) -> None:
        """Repeat the change that `undo` took back."""
        self._history.redo()

    def reset(self) -> None:
        """Return to the start; `undo` takes this back too."""
        self._visit(self._start)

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
        wiring = self._wiring
        self._diagram = TreeDiagram(wiring, self._move, self._select)
        self._vectors, self._route = VectorPanel(wiring, self._show_radii), RoutePanel(wiring)
        self._particles = ParticlePanel(wiring, self._add, self._remove, self._show_place)
        self._place = [entry(name, 80) for name in "xyz"]
        for axis, box in enumerate(self._place):
            wiring.on(box, partial(self._enter_place, axis))
        self._particles.box.children += (row(*self._place),)
        self._chooser = SystemChooser(wiring, [WATER], lambda _: self._visit(water()))
        self._branch, self._target = w.Dropdown(description="Move"), w.Dropdown(description="to")
        join, swap = button("Join", "Transplant the branch"), button("Swap", "Exchange the two")
        text, reset, self._fragments = entry("Tree", 270), button("Reset"), w.HTML()
        wiring.bind(text, "tree", write=str)
        wiring.on(reset, self.reset)
        wiring.on(join, lambda: self._move("transplant", self._branch.value, self._target.value))
        wiring.on(swap, lambda: self._move("swap", self._branch.value, self._target.value))
        title = f"Jacobi tree {quiet('drag a disc onto another disc, or onto a line')}"
        moves = row(self._branch, self._target, join, swap)
        self._lay_out(
            row(self._chooser.control, text, *self._history.buttons, reset),
            panels(
                labelled(title, self._diagram.figure, moves, self._fragments), self._vectors.box
            ),
            panels(self._particles.box, self._route.box),
        )

    def _scene(self) -> Scene:
        return Scene(self.system, self.tree, self.pinned, self.positions)

    def _visit(self, scene: Scene) -> None:
        self._assign(**{name: getattr(scene, name) for name in _STATE})

    def _changed(self) -> None:
        count = len(self.system.particles)
        tree = self.tree if len(self.tree.particles) == count else JacobiTree.chain(count)
        if {len(self.tree.particles), len(self.pinned.particles), len(self.positions)} != {count}:
            positions = self.positions if len(self.positions) == count else usual_positions(count)
            self._assign(tree=tree, pinned=tree, positions=positions)
            return
        scene = self._scene()
        self._history.record(scene)
        self._show(scene)

    def _move(self, kind: Move, branch: Branch, target: Branch) -> None:
        tree = getattr(self.tree, kind)(leaves(branch), leaves(target))
        if tree == self.tree:
            place = branch_text(branch)
            self._wiring.say(f"{place} is joined there already. Choose another place.")
        self.tree = tree

    def _select(self, branch: Branch) -> None:
        self._branch.value = branch
        if isinstance(branch, int):
            self._particles.select(branch)

    def _add(self, like: int) -> None:
        self._particles.number = number = len(self.positions) + 1
        self._assign(
            system=with_another(self.system, like),
            tree=JacobiTree(f"({self.tree},{number})"),
            positions=[*self.positions, free_position(np.array(self.positions))],
        )

    def _remove(self, gone: int) -> None:
        renumbered = {n: n - 1 for n in self.tree.particles if n > gone}
        self._assign(
            system=without(self.system, gone),
            tree=JacobiTree(branch_text(substituted(pruned(self.tree.root, gone), renumbered.get))),
            positions=np.delete(self.positions, gone - 1, axis=0),
        )

    def _enter_place(self, axis: int, text: str) -> None:
        positions = np.array(self.positions)
        positions[self._particles.number - 1, axis] = typed_number(text, "xyz"[axis])
        self.positions = positions

    def _show(self, scene: Scene) -> None:
        self._chooser.draw(scene.system)
        self._diagram.draw(scene)
        self._vectors.draw(scene)
        self._show_radii(scene)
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
        self._particles.draw(scene.system)
        self._show_place()
        self._route.draw(scene)

    def _show_radii(self, scene: Scene) -> None:
        self._diagram.draw_radii(scene)
        self._wiring.summarise(html_text(_radii_text(scene)))

    def _show_place(self) -> None:
        for box, value in zip(self._place, self.positions[self._particles.number - 1], strict=True):
            set_quietly(box, value=f"{value:.10g}")

    def _title(self) -> str:
        return f"{self.system.name} in {self.tree}"

    def _result(self) -> Data:
        positions = list(map(list, self.positions))
        where = computed(to_hyperspherical, str(self.tree), self.system, positions)
        return bundled(where, self._route.results(), self.system)

    def _draw(self, figure: Any) -> None:
        scene = self._scene()
        scenes = (
            [scene] if scene.pinned == scene.tree else [replace(scene, tree=scene.pinned), scene]
        )
        plots = [partial(plot, scene=s) for s in scenes for plot in (plot_tree, plot_vectors)]
        steps = self._route.lines if len(scenes) > 1 else []
        plot_panels(figure, plots, "\n".join([_radii_text(scene), *steps]))


def _radii_text(scene: Scene) -> str:
    named = [f"{name} {general(R, 4)}" for name, R in scene.named_radii().items()]
    whole = f"Hyper-radius R = {general(float(scene.coordinates.R), 4)}"
    if named:
        return f"{whole}. Branches on their own: {', '.join(named)}."
    return f"{whole}, in every tree. Each joint shows that of its own branch."
