"""The widget that edits a Jacobi tree and its particles."""

from dataclasses import replace
from functools import partial
from string import ascii_lowercase
from typing import Any

import numpy as np
import xarray as xr
from traitlets import Bunch, validate

from ...geometry.coordinates import checked_positions, to_hyperspherical
from ...geometry.tree import Branch, JacobiTree, branch_text, leaves, pruned, substituted
from ...model.particles import Particle
from ...model.system import System
from ...runtime.checks import Refusal, real_array
from ..common.export.code import Data, computed
from ..common.export.figures import Figure, panel_figure
from ..common.frame.controls import system_list
from ..common.frame.traits import Checked, as_a
from ..common.look import ui
from ..common.look.palette import particle_badge
from ..common.look.text import general, hint_html, html_text, shortened, typed_number
from ..common.views.history import UndoableView
from ..common.views.particles import ParticleForm, editable, require_room, with_another, without
from .diagram import Move, TreeDiagram, places, plot_tree
from .route import RoutePanel
from .scene import WATER, Positions, Scene, water
from .vectors import VectorPanel, free_position, plot_vectors, usual_positions

_FARTHEST = 1e6


def _as_positions(positions: Any, _: str = "") -> Positions:
    axes = real_array(positions, "positions").shape[1:] or (1,)
    array = checked_positions(positions, len(positions), min(max(axes[-1], 1), 3))
    if array.ndim > 2 or abs(array).max() > _FARTHEST:
        raise Refusal(f"A position must be one point for each particle, within {_FARTHEST:g}.")
    return tuple(map(tuple, array.tolist()))


def opening_scene(source: object) -> Scene:
    """Return the state that a first argument of `TreeEditor` stands for."""
    if isinstance(source, str) and source.casefold() in (WATER, "h2o"):
        return water()
    if isinstance(source, JacobiTree | tuple) or (isinstance(source, str) and "(" in source):
        tree = JacobiTree(source)
        require_room(len(tree.particles))
        particles = [Particle(name, 1) for name in ascii_lowercase[: len(tree.particles)]]
        system = System(particles, space=tree.space)
    else:
        system = editable(source)
        tree = JacobiTree.chain(len(system.particles), system.space)
    return Scene(system, tree, tree, _as_positions(usual_positions(system)))


class TreeEditor(UndoableView):
    """Drag a Jacobi tree into other shapes, and its particles through space.

    Parameters
    ----------
    system
        A System of 2 to 16 particles, its name, or a result that records one. A Jacobi tree
        stands for particles of unit mass, and "water" for the example of the paper's section 1.

    Attributes
    ----------
    system, tree, positions
        What is shown. A system of another size brings a new tree and new positions, and one in
        another space new positions.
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
    tree = Checked(as_a(JacobiTree))
    pinned = Checked(as_a(JacobiTree))
    positions = Checked(_as_positions)

    _name = "tree"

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
        self._build()
        self._start()

    @validate("tree", "pinned", "positions")
    def _require_same_size(self, proposal: Bunch) -> Any:
        return of_same_size(proposal.value, proposal.trait.name, self.system)

    def _build(self) -> None:
        self._diagram = TreeDiagram(self, self._move, self._select)
        self._vectors, self._route = VectorPanel(self, self._show_radii), RoutePanel(self)
        self._particles = ParticleForm(self, self._add, self._remove)
        place = [ui.text_box(name, 80) for name in "xyz"]
        for axis, box in enumerate(place):
            value, enter = partial(self._place, axis), partial(self._set_place, axis)
            self.bind(box, value=value, enter=enter, visible=partial(self._has_axis, axis))
        *parts, remark = self._particles.children
        self._particles.children = (*parts, ui.row(*place), remark)
        self._branch, self._target = ui.dropdown("Move"), ui.dropdown("to")
        join, swap = (
            ui.button("Join", "Transplant the branch"),
            ui.button("Swap", "Exchange the two"),
        )
        self.on(join, lambda: self._move("transplant", self._branch.value, self._target.value))
        self.on(swap, lambda: self._move("swap", self._branch.value, self._target.value))
        self._fragments = ui.html()
        title = f"Jacobi tree {hint_html('drag a disc onto another disc, or onto a line')}"
        moves = ui.row(self._branch, self._target, join, swap)
        diagram = ui.column(ui.heading(title), self._diagram.figure, moves, self._fragments)
        systems = system_list(self, {WATER: lambda: self._visit(water())})
        text = self.bind(ui.text_box("Tree", 270), "tree", value=lambda: str(self.tree))
        self._lay_out(
            ui.row(systems, text, *self._history_buttons),
            ui.side_by_side(diagram, self._vectors.box),
            ui.side_by_side(self._particles, self._route.box),
        )

    def _visit(self, state: Scene) -> None:
        self.assign(**{name: getattr(state, name) for name in self.setting_names()})

    def _follow(self, changed: set[str]) -> None:
        count = len(self.system.particles)
        if len(self.tree.particles) != count:
            self.tree = JacobiTree.chain(count)
        if len(self.pinned.particles) != count:
            self.pinned = self.tree
        self.tree, self.pinned = (
            JacobiTree(t, self.system.space) for t in (self.tree, self.pinned)
        )
        if np.shape(self.positions) != (count, self.system.space):
            self.positions = usual_positions(self.system)
        self._scene = Scene(self.system, self.tree, self.pinned, self.positions)
        self._record(self._scene)
        self._diagram.draw(self._scene)
        self._vectors.draw(self._scene)
        branches = list(places(self.tree))
        options = [(branch_text(branch), branch) for branch in branches]
        for control, usual in (self._branch, 1), (self._target, count):
            ui.put(control, control.value if control.value in branches else usual, options)
        fragments = " and ".join(map(self._cluster_html, self.tree.fragments))
        self._fragments.value = f"At the root it parts into {fragments}."

    def _update(self) -> None:
        self._route.draw(self._scene)

    def _cluster_html(self, cluster: tuple[int, ...]) -> str:
        names = " ".join(self.system.particles[number - 1].name for number in cluster)
        names = names if len(cluster) == 1 else f"({names})"
        return f"{''.join(map(particle_badge, cluster))} {html_text(shortened(names, 40))}"

    def _move(self, kind: Move, branch: Branch, target: Branch) -> None:
        tree = getattr(self.tree, kind)(leaves(branch), leaves(target))
        if tree == self.tree:
            place = branch_text(branch)
            self.say(f"{place} is joined there already. Choose another place.")
        self.tree = tree

    def _select(self, branch: Branch) -> None:
        self._branch.value = branch
        if isinstance(branch, int):
            self._particles.select(branch)

    def _add(self, like: int) -> None:
        number = len(self.positions) + 1
        self.assign(
            system=with_another(self.system, like),
            tree=JacobiTree(f"({self.tree},{number})"),
            positions=[*self.positions, free_position(np.array(self.positions))],
        )

    def _remove(self, gone: int) -> None:
        renumbered = {n: n - 1 for n in self.tree.particles if n > gone}
        self.assign(
            system=without(self.system, gone),
            tree=JacobiTree(branch_text(substituted(pruned(self.tree.root, gone), renumbered.get))),
            positions=np.delete(self.positions, gone - 1, axis=0),
        )

    def _has_axis(self, axis: int) -> bool:
        return bool(axis < self.system.space)

    def _place(self, axis: int) -> str:
        position = self.positions[self._particles.number - 1]
        return f"{position[axis]:.10g}" if axis < len(position) else ""

    def _set_place(self, axis: int, text: str) -> None:
        positions = np.array(self.positions)
        positions[self._particles.number - 1, axis] = typed_number(text, "xyz"[axis])
        self.positions = positions

    def _show_radii(self, scene: Scene) -> None:
        self._diagram.draw_radii(scene)
        self.strip.summary = html_text(_radii_text(scene))
        self.show_progress()

    def _title(self) -> str:
        return f"{self.system.name} in {self.tree}"

    def _result(self) -> Data:
        positions = list(map(list, self.positions))
        coordinates = computed(to_hyperspherical, str(self.tree), self.system, positions)
        return self._bundle(coordinates, self._route.results(self._scene))

    def _figure(self) -> Figure:
        trees = dict.fromkeys([self.pinned, self.tree])
        scenes = [replace(self._scene, tree=tree) for tree in trees]
        plots = [partial(plot, scene=each) for each in scenes for plot in (plot_tree, plot_vectors)]
        steps = self._route.lines if len(scenes) > 1 else []
        return panel_figure(plots, "\n".join([_radii_text(self._scene), *steps]))


def of_same_size(value: Any, name: str, system: System) -> Any:
    """Return a tree or positions if they suit the number and the space of a system's particles."""
    size, count = len(getattr(value, "particles", value)), len(system.particles)
    if size != count:
        raise Refusal(
            f"This {name} is for {size} particles, but the system has {count}. "
            "Add or remove particles first."
        )
    if isinstance(value, JacobiTree):
        return JacobiTree(value, system.space)
    checked_positions([value], count, system.space)
    return value


def _radii_text(scene: Scene) -> str:
    radii = scene.radii()
    named = [f"{name} {general(radii[branch])}" for branch, name in scene.branch_names().items()]
    whole = f"Hyper-radius R = {general(float(scene.coordinates.R))}"
    if named:
        return f"{whole}. Branches on their own: {', '.join(named)}."
    return f"{whole}, in every tree. Each joint shows that of its own branch."
