"""The widget in which ladder operators are applied by hand."""

from functools import partial
from typing import Any

import ipywidgets as w
import xarray as xr
from traitlets import Int, validate

from ...algebra import roots
from ...algebra.group import SO
from ...algebra.ladder_latex import cartesian_latex, polar_latex
from ...algebra.roots import Weight
from ...model.checks import whole_number
from ...model.schema import require_kind
from ..common.formulas import formula_html
from ..common.layout import button, choose, classed, column, heading, note, panels, row, show, sized
from ..common.palette import channel_badge
from ..common.text import html_table, subscript
from ..common.traits import Checked, between
from ..common.view import View
from .lattice import Lattice, LatticePicture, plot_lattice
from .walk import Steps, Walk, weight_text

_MAX_DIMENSION, _MAX_HARMONICS = 12, 700
_SHOWN_STEPS = 10


def _as_steps(steps: Any) -> Steps:
    return tuple(whole_number(step, "step", None) for step in steps)


def _operator(step: int) -> str:
    return f"E{'₊' * (step > 0)}{subscript(step)}"


class WeightDiagram(View):
    """Climb down from the highest weight with ladder operators, and collect a set of harmonics.

    Parameters
    ----------
    space
        A dimension from 3 to 12, anything that has one (a System, a tree, an `SO`), or a result
        of `SO.weights` or `lowering_table`.

    Attributes
    ----------
    dimension, K
        Of the harmonics, of which there may be 700.
    steps
        The operators applied so far, in order: -s lowers along the simple root s, and s raises.
    found
        How many independent harmonics the steps have reached.

    Examples
    --------
    >>> diagram = hw.WeightDiagram(6, K=2)
    >>> diagram.steps = (-1, -2)
    >>> diagram.found
    3
    """

    dimension = Checked(between("dimension", 3, _MAX_DIMENSION), 3)
    K = Checked(lambda K: whole_number(K, "K"), 0)
    steps = Checked(_as_steps, ())
    found = Int(read_only=True)

    _name, _home, _inches = "weights", __name__, (5.2, 4.2)

    def __init__(self, space: Any = 6, K: int | None = None, *, steps: Steps = ()) -> None:
        super().__init__()
        if isinstance(space, xr.Dataset | xr.DataArray):
            require_kind(space, "weights", "lowering", source="SO.weights or hw.lowering_table")
            space, K = space.attrs["dimension"], space.attrs["K"] if K is None else K
        self.dimension = getattr(space, "dimension", space)
        self.K = 2 if K is None else K
        self._build()
        self._watch(self.reset, "dimension", "K")
        self._watch(self._stepped, "steps")
        self.reset()
        self.steps = steps

    def reset(self) -> None:
        """Go back to the highest weight, and empty the table."""
        self._walk, self._weights = Walk(self.dimension, self.K), self._data()
        self._lattice, self._last_step, self._history = Lattice(self._weights), -1, [()]
        self._picture_of_weights.draw(self._lattice)
        for s, line in enumerate(self._ladders, 1):
            show(line, s <= self.dimension // 2)
            if s <= self.dimension // 2:
                root = weight_text(self._walk.root(s))
                line.children[-1].value = f"{channel_badge(s - 1)} η{subscript(s)} = {root}"
        self._collecting = True
        if self.steps:
            self.steps = ()
        else:
            self._stepped()

    @validate("dimension", "K")
    def _require_room(self, proposal: Any) -> int:
        d, K = (
            {"dimension": self.dimension, "K": self.K} | {proposal.trait.name: proposal.value}
        ).values()
        if K > 40 or roots.count_of_degree(d, K) > _MAX_HARMONICS:
            raise ValueError(
                f"d={d}, K={K} is more than this diagram holds: {_MAX_HARMONICS} harmonics, and "
                "K=40. Lower one of the two, or use hw.lowering_table."
            )
        return int(proposal.value)

    @validate("steps")
    def _require_survival(self, proposal: Any) -> Steps:
        steps: Steps = proposal.value
        walk = Walk(self.dimension, self.K)
        if not walk.polynomial(steps):
            last = next(n for n in range(len(steps)) if not walk.polynomial(steps[: n + 1]))
            reason = walk.why_zero(steps[:last], steps[last])
            raise ValueError(f"{_operator(steps[last])} gives zero: {reason}.")
        return steps

    def _build(self) -> None:
        self._picture_of_weights = LatticePicture(self._gesture(self._jump))
        d, K = sized(w.IntText(description="d"), 76), sized(w.IntText(description="K"), 76)
        self._chooser = w.Dropdown(description="Go to weight")
        self._undo, reset = button("Undo"), button("Reset")
        self._bind(d, "dimension")
        self._bind(K, "K")
        self._on(self._chooser, self._jump)
        self._on(self._undo, self._step_back)
        self._on(reset, self.reset)
        self._ladders = []
        for s in range(1, _MAX_DIMENSION // 2 + 1):
            lower = button(f"Lower {_operator(-s)}", primary=True)
            higher = button(f"Raise {_operator(s)}")
            self._on(lower, partial(self._step, -s))
            self._on(higher, partial(self._step, s))
            self._ladders.append(row(lower, higher, note()))
        self._formula, self._facts = classed(w.HTML(), "hw-scroll", "hw-formula"), w.HTML()
        self._verdict, self._table_title = w.HTML(), heading()
        self._table = classed(w.HTML(), "hw-scroll", "hw-found")
        hint = '<span class="hw-quiet">· click one; blue ones are in your table</span>'
        left = column(heading(f"Weights {hint}"), self._picture_of_weights.figure)
        right = column(
            heading("Ladder operators"), *self._ladders, self._verdict, self._formula, self._facts
        )
        top = row(d, K, self._chooser, self._undo, reset)
        self._lay_out(top, panels(left, right), self._table_title, self._table)

    def _step(self, step: int) -> None:
        self._last_step = step
        if self._walk.polynomial((*self.steps, step)):
            self.steps = (*self.steps, step)
        else:
            reason = self._walk.why_zero(self.steps, step)
            self._show(f'<div class="hw-warning">{_operator(step)} gives zero: {reason}.</div>')

    def _jump(self, weight: Weight) -> None:
        self._look_at(self._walk.way_to(weight))

    def _step_back(self) -> None:
        if len(self._history) > 1:
            self._history.pop()
            self._look_at(self._history[-1])

    def _look_at(self, steps: Steps) -> None:
        """Only operators add to the table, so that clicking cannot fill it."""
        self._collecting = False
        try:
            self.steps = steps
        finally:
            self._collecting = True

    def _stepped(self) -> None:
        steps, verdict = self.steps, ""
        if steps != self._history[-1]:
            self._history = [*self._history[-199:], steps]
        if self._collecting:
            is_new = [self._walk.keep(steps[:n]) for n in range(len(steps) + 1)][-1]
            self._last_step = steps[-1] if steps else -1
            old = "Nothing new: it is a combination of harmonics in your table."
            verdict = ("A new harmonic." if is_new else old) * bool(steps)
        self.set_trait("found", len(self._walk.found))
        self._show(verdict)

    def _show(self, verdict: str) -> None:
        walk, d, lattice = self._walk, self.dimension, self._lattice
        here = walk.polynomial(self.steps)
        string = walk.string(here.weight, self._last_step)
        counts = zip(lattice.weights, lattice.multiplicity, strict=True)
        complete = [len(walk.at(weight)) == count for weight, count in counts]
        self._picture_of_weights.mark(here.weight, string, complete)
        choose(self._chooser, [(weight_text(m), m) for m in lattice.weights], here.weight)
        self._undo.disabled, self._verdict.value = len(self._history) == 1, verdict or "&nbsp;"
        lines = [_operators_latex(self.steps) + cartesian_latex(walk.polynomial(()))]
        lines += ["=" + cartesian_latex(here)] * bool(self.steps)
        lines += [] if d % 3 else ["=" + polar_latex(here)]
        self._formula.value = "<br>".join(map(formula_html, lines))
        chain = (f"<b>{weight_text(m)}</b>" if m == here.weight else weight_text(m) for m in string)
        self._facts.value = (
            f"m<sub>i</sub> = {weight_text(here.weight)}, "
            f"m<sub>s</sub> = {self._m_s(here.weight)}, "
            f"multiplicity {roots.multiplicity(d, self.K, here.weight)}<br>"
            f"Root string along η{subscript(abs(self._last_step))}: {' → '.join(chain)}"
        )
        self._show_table()

    def _show_table(self) -> None:
        found, total = self._walk.found, roots.count_of_degree(self.dimension, self.K)
        state = "complete" if len(found) == total else "newest first"
        self._table_title.value = (
            f'Your table: {len(found)} of {total} harmonics <span class="hw-quiet">· {state}</span>'
        )
        rows = [
            [
                self._m_s(polynomial.weight),
                weight_text(polynomial.weight),
                formula_html(_operators_latex(steps)),
                formula_html(cartesian_latex(polynomial)),
            ]
            for steps, polynomial in reversed(found.items())
        ]
        header = ["m<sub>s</sub>", "m<sub>i</sub>", "operators", "harmonic"]
        self._table.value = html_table(header, rows)

    def _m_s(self, weight: Weight) -> str:
        return weight_text(SO(self.dimension).m_s(weight))

    def _title(self) -> str:
        return f"d = {self.dimension}, K = {self.K}"

    def _data(self) -> xr.Dataset:
        return SO(self.dimension).weights(self.K)

    def _code(self) -> str:
        return f"hw.SO({self.dimension}).weights({self.K})"

    def _draw(self, figure: Any) -> None:
        axes = figure.subplots()
        plot_lattice(axes, self._lattice, self._walk.polynomial(self.steps).weight)
        axes.set_title(self._weights.attrs["title"])


def _operators_latex(steps: Steps) -> str:
    shown = "".join(f"E_{{{step:+d}}}" for step in reversed(steps[-_SHOWN_STEPS:]))
    return shown + r"\dots " * (len(steps) > _SHOWN_STEPS)
