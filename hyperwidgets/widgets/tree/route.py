"""The rotation from a pinned tree, and the elementary steps that make it up."""

from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from ...geometry.jacobi import rotation_between
from ...geometry.paths import tree_path
from ...geometry.tree import JacobiTree
from ..common.layout import button, classed, labelled, row
from ..common.text import fixed, html_table, subscript


class RoutePanel:
    """While the user steps along a path, the path stays; any other edit finds a new one."""

    def __init__(self, view: Any) -> None:
        self._view = view
        self._trees: list[JacobiTree] = []
        self._lines: list[str] = []
        self._masses: tuple[float, ...] = ()
        self._stepping = False
        self._matrix, self._steps = classed(w.HTML(), "hw-scroll"), w.HTML()
        pin = button("Pin this tree", "Measure later changes from the present tree")
        self._back, self._on = button("‹ Step back"), button("Step on ›")
        view._on(pin, lambda: setattr(view, "pinned", view.tree))
        view._on(self._back, lambda: self._step(-1))
        view._on(self._on, lambda: self._step(1))
        self._task = view._task("Finding the shortest path", covers=[self._steps])
        buttons = row(pin, self._back, self._on)
        self.box = labelled("Change of tree", self._matrix, self._steps, buttons)

    def draw(self) -> None:
        """Show the change from the view's pinned tree to its present one."""
        pinned, tree, masses = self._view.pinned, self._view.tree, self._view.system.masses
        self._matrix.value = _matrix_html(pinned, tree, masses)
        same = self._trees[:1] == [pinned] and self._masses == masses
        if same and (self._stepping or self._trees[-1] == tree):
            self._task.clear()
            self._show_steps()
            return
        self._back.disabled = self._on.disabled = True
        self._task.run(lambda: tree_path(pinned, tree, masses), self._take)

    def _take(self, path: xr.Dataset) -> None:
        self._masses = self._view.system.masses
        self._trees = [self._view.pinned, *map(JacobiTree, path.tree.values.tolist())]
        self._lines = [f"pinned: {self._view.pinned}"]
        for step in (path.isel(step=n) for n in range(path.sizes["step"])):
            is_turn = step.move == "transplantation"
            effect = f"β = {np.degrees(float(step.angle)):.2f}°" if is_turn else "reverses a vector"
            self._lines.append(
                f"{step.description.item()} ({effect}): <nobr>{step.tree.item()}</nobr>"
            )
        self._show_steps()

    def _show_steps(self) -> None:
        at = self._trees.index(self._view.tree)
        items = [
            f'<li class="{"hw-here" * (n == at)}">{line}</li>' for n, line in enumerate(self._lines)
        ]
        self._steps.value = f'<ol class="hw-steps" start="0">{"".join(items)}</ol>'
        self._back.disabled, self._on.disabled = at == 0, at == len(self._trees) - 1

    def _step(self, direction: int) -> None:
        at = self._trees.index(self._view.tree) + direction
        self._stepping = True
        try:
            self._view.tree = self._trees[min(max(at, 0), len(self._trees) - 1)]
        finally:
            self._stepping = False


def _matrix_html(pinned: JacobiTree, tree: JacobiTree, masses: tuple[float, ...]) -> str:
    names = [f"ξ{subscript(k)}" for k in range(1, len(masses))]
    decimals = 4 if len(masses) < 7 else 2
    rows = [
        [f"{name} =", *(fixed(value, decimals) for value in values)]
        for name, values in zip(names, rotation_between(pinned, tree, masses), strict=True)
    ]
    pin = "<sup>pin</sup>"
    return html_table(["", *(name + pin for name in names)], rows)
