"""The rotation from a pinned tree, and the elementary steps that make it up."""

from functools import partial

import ipywidgets as w
import numpy as np
import xarray as xr

from ...geometry.jacobi import rotation_between, tree_rotation
from ...geometry.paths import tree_path
from ...geometry.tree import JacobiTree
from ..common.layout import button, classed, labelled, row
from ..common.results import Data, Result, computed
from ..common.text import fixed, html_table, html_text, subscript
from ..common.wiring import Wiring
from .scene import Scene


def _path_of(scene: Scene) -> Result[xr.Dataset] | str:
    """A shortest path, or the reason why none is sought."""
    try:
        return computed(tree_path, str(scene.pinned), str(scene.tree), scene.system)
    except ValueError as refusal:
        return str(refusal)


class RoutePanel:
    """While the user steps along a path, the path stays; any other edit finds a new one.

    Attributes
    ----------
    lines
        The path in words.
    """

    _scene: Scene

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._stepping = wiring, False
        self._trees: list[JacobiTree] = []
        self.lines: list[str] = []
        self._path: Result[xr.Dataset] | None = None
        self._matrix, self._steps = classed(w.HTML(), "hw-scroll", "hw-long"), w.HTML()
        pin = button("Pin this tree", "Measure later changes from the present tree")
        self._back, self._on = button("‹ Step back"), button("Step on ›")
        wiring.on(pin, lambda: wiring.assign(pinned=self._scene.tree))
        wiring.on(self._back, lambda: self._step(-1))
        wiring.on(self._on, lambda: self._step(1))
        self._task = wiring.task("Finding the shortest path", covers=[self._steps])
        buttons = row(pin, self._back, self._on)
        self.box = labelled("Change of tree", self._matrix, self._steps, buttons)

    def draw(self, scene: Scene) -> None:
        """Show the change from the pinned tree to the present one."""
        same = self._trees[:1] == [scene.pinned] and self._scene.system == scene.system
        self._scene, self._matrix.value = scene, _matrix_html(scene)
        if same and (self._stepping or self._trees[-1] == scene.tree):
            self._task.clear()
            self._show_steps()
            return
        self._trees, self._back.disabled, self._on.disabled = [], True, True
        self._task.run(partial(_path_of, scene), self._take)

    def results(self) -> dict[str, Data]:
        """The rotation and the path, once the tree has left the pinned one."""
        scene, found = self._scene, dict[str, Data]()
        if scene.pinned != scene.tree:
            trees = str(scene.pinned), str(scene.tree)
            found["rotation"] = computed(tree_rotation, *trees, scene.system)
        if self._path is not None and len(self._trees) > 1:
            found["path"] = self._path
        return found

    def _take(self, path: Result[xr.Dataset] | str) -> None:
        if isinstance(path, str):
            self._path, self.lines, self._steps.value = None, [path], html_text(path)
            return
        self._path, steps = path, path.value
        self._trees = [self._scene.pinned, *map(JacobiTree, steps.tree.values.tolist())]
        self.lines = [f"pinned: {self._scene.pinned}"]
        for step in (steps.isel(step=n) for n in range(steps.sizes["step"])):
            is_turn = step.move == "transplantation"
            effect = f"β = {np.degrees(float(step.angle)):.2f}°" if is_turn else "reverses a vector"
            self.lines.append(f"{step.description.item()} ({effect}): {step.tree.item()}")
        self._show_steps()

    def _show_steps(self) -> None:
        at = self._trees.index(self._scene.tree)
        items = [
            f'<li class="{"hw-here" if n == at else ""}">{line}</li>'
            for n, line in enumerate(self.lines)
        ]
        self._steps.value = f'<ol class="hw-steps" start="0">{"".join(items)}</ol>'
        self._back.disabled, self._on.disabled = at == 0, at == len(self._trees) - 1

    def _step(self, direction: int) -> None:
        at = self._trees.index(self._scene.tree) + direction
        self._stepping = True
        try:
            self._wiring.assign(tree=self._trees[min(max(at, 0), len(self._trees) - 1)])
        finally:
            self._stepping = False


def _matrix_html(scene: Scene) -> str:
    masses = scene.system.masses
    names = [f"ξ{subscript(k)}" for k in range(1, len(masses))]
    decimals = 4 if len(masses) < 7 else 2
    matrix = rotation_between(scene.pinned, scene.tree, masses)
    rows = [
        [f"{name} =", *(fixed(value, decimals) for value in values)]
        for name, values in zip(names, matrix, strict=True)
    ]
    return html_table(["", *(f"{name}<sup>pin</sup>" for name in names)], rows)
