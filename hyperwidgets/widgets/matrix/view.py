"""The widget that shows a matrix."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...model.system import System
from ..common import palette
from ..common.choosers import SubjectChooser, fitting_term
from ..common.layout import classed, column, note, row, show, sized
from ..common.marks import drawable, plot_area, update
from ..common.results import Data
from ..common.slider import Slider
from ..common.term_view import TermView
from ..common.text import figure_text, general, html_text, shortened
from ..common.traits import Checked, among, between, finite, optional, whole
from .grid import PARTS, WINDOW, Grid, grid_html, plot_grid
from .sources import QUANTITIES, Family, Matrix, of_ready, of_system

_SETTINGS = ("system", "term", "quantity", "K_max", "energy")
_OVERVIEW = 120  # cells along a side


class MatrixView(TermView):
    """A matrix in colours, with labelled blocks and each value on hover.

    Parameters
    ----------
    source
        A matrix, or a stack of them along a leading dimension, which gets a slider; a basis,
        for its kinematic rotations; or a System, for the matrices of one of its terms.
    **traits
        Starting values of the attributes.

    Attributes
    ----------
    system, term, K_max, quantity, energy
        For a System. The quantity is "Z", "Z by pair", "k2" (at the energy) or "rotation".
    index
        The slider's place, from 0.
    row, column
        The marked element. A large matrix shows 40 rows and columns around it.
    part
        "real", "imaginary" or "modulus".

    Examples
    --------
    >>> view = hw.MatrixView(hw.System.named("He"), "1S", K_max=0)
    >>> view.data.values.round(6)
    array([[-5.590189]])
    """

    quantity = Checked(among("quantity", *QUANTITIES), "Z")
    K_max = Checked(between("K_max", 0, 100), 8)
    energy = Checked(finite("energy"), 0.0)
    index = optional(whole("index"))
    row = Checked(whole("row"), 0)
    column = Checked(whole("column"), 0)
    part = Checked(among("part", *PARTS), "real")

    _name, _home, _inches = "matrix", __name__, (5.2, 4.2)
    _family: Family | None = None
    _grid: Grid | None = None
    _matrix: Matrix

    def __init__(self, source: Any = "He", term: str | None = None, **traits: Any) -> None:
        super().__init__()
        if isinstance(source, System | str):
            self.system = source
            self.term = term or fitting_term(None, self.system)
            traits = _usual_for(self.system) | traits
        else:
            self._family = of_ready(source)
        self._set_start(traits)
        self._build()
        self._watch(self._new_settings, *_SETTINGS)
        self._watch(self._start, "index")
        self._watch(self._show, "row", "column", "part")
        self._subject = self.system, self.quantity
        self._start()
        self._matrix_task.raise_failure()

    def _build(self) -> None:
        self._cells, self._facts = w.HTML(), w.HTML()
        self._slider = Slider(self._wiring, lambda index: setattr(self, "index", index))
        self._value = classed(w.HTML(), "hw-grow")
        self._parameter = row(self._slider.box, self._value)
        self._part = w.Dropdown(options=list(PARTS), description="Part")
        quantity = w.Dropdown(options={v: k for k, v in QUANTITIES.items()}, description="Matrix")
        self._energy = sized(w.FloatText(description="Energy"), 140)
        K_max = sized(w.IntText(description="K up to"), 110)
        element = [sized(w.IntText(description=side.title()), 118) for side in ("row", "column")]
        controls = quantity, K_max, self._energy, self._part, *element
        names = "quantity", "K_max", "energy", "part", "row", "column"
        for control, trait in zip(controls, names, strict=True):
            self._wiring.bind(control, trait)
        self._chooser = SubjectChooser(self._wiring)
        self._settings_row = row(*self._chooser.controls, *controls[:3])
        scales = {name: bq.LinearScale(allow_padding=False, reverse=name == "y") for name in "xy"}
        colours = bq.ColorScale(colors=list(palette.SIGNED), min=-1, mid=0, max=1)
        self._whole = bq.HeatMap(color=np.zeros((2, 2)), scales={**scales, "color": colours})
        self._frame = bq.Lines(scales=scales, colors=["black"], close_path=True, stroke_width=1.5)
        self._overview = sized(plot_area([self._whole, self._frame], height=220), 220)
        self._scale = note()
        side = column(row(*element, self._part), self._facts, self._scale, self._overview)
        body = classed(row(self._cells, classed(side, "hw-grow")), "hw-body")
        inputs = (*_SETTINGS, "index")
        self._matrix_task = self._wiring.task("Computing the matrix", covers=[body], inputs=inputs)
        self._lay_out(self._settings_row, self._parameter, body)

    def _settings(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in _SETTINGS)

    def _new_settings(self) -> None:
        if self.system is None:
            return
        system, quantity = self._subject
        fitted: dict[str, Any] = {"term": fitting_term(self.term, self.system)}
        if self.system != system:
            fitted |= _usual_for(self.system)
        self._subject, self._family = (self.system, self.quantity), None
        before = self._settings(), self.index
        self._assign(**fitted, index=self.index if quantity == self.quantity else None)
        if (self._settings(), self.index) == before:
            self._start()

    def _start(self) -> None:
        show(self._settings_row, self.system is not None)
        show(self._energy, self.quantity == "k2")
        if self.system is not None:
            self._chooser.draw(self.system, self.term)
        known, settings, wanted = self._family, self._settings(), self.index

        def work() -> tuple[Family, int, Matrix]:
            family = known or of_system(*settings)
            index = family.start if wanted is None else min(wanted, len(family.values) - 1)
            return family, index, family.matrix(index)

        self._matrix_task.run(work, self._take)

    def _take(self, result: tuple[Family, int, Matrix]) -> None:
        self._family, index, self._matrix = result
        family, matrix = self._family, self._matrix.value
        self._grid = Grid(matrix, "")
        show(self._parameter, len(family.values) > 1)
        name = shortened(family.parameter, 12)
        self._slider.place(index, 0, max(len(family.values) - 1, 1), name)
        self._value.value = html_text(family.values[index])
        cutoff = f", K ≤ {matrix.attrs['K_max']}" if "K_max" in matrix.attrs else ""
        self._caption = f"{matrix.attrs.get('title', matrix.name or 'Matrix')}{cutoff}"
        self._wiring.summarise(f"<b>{html_text(self._caption)}</b>")
        self._where = f"{family.parameter} = {family.values[index]}" * bool(family.parameter)
        self._show()

    def _show(self) -> None:
        if self._grid is None:
            return
        matrix = self._grid.matrix
        r, c = np.minimum([self.row, self.column], np.array(matrix.shape) - 1).tolist()
        self._assign(row=r, column=c)
        grid = self._grid = Grid(matrix, self.part)
        self._cells.value = grid_html(grid, r, c)
        unit = html_text(matrix.attrs.get("units", ""))
        self._facts.value = (
            f"<b>{grid.value_text(r, c)}</b> {unit}<br>row: {html_text(grid.name_of(0, r))}"
            f"<br>column: {html_text(grid.name_of(1, c))}"
        )
        top = general(grid.top, 3)
        self._scale.value = (
            f'−{top} <span class="hw-ramp"></span> {top}<br>Colour follows the square root, so '
            f"that small elements show. The size is {matrix.shape[0]} × {matrix.shape[1]}."
        )
        show(self._part, bool(grid.numbers.imag.any()) or self.part != "real")
        is_large = max(matrix.shape) > WINDOW and min(matrix.shape) > 1
        show(self._overview, is_large)
        if is_large:
            self._show_overview(grid, grid.window(0, r), grid.window(1, c))

    def _show_overview(self, grid: Grid, rows: range, columns: range) -> None:
        starts = [np.arange(0, size, -(-size // _OVERVIEW)) for size in grid.shades.shape]
        high, low = (
            pick.reduceat(pick.reduceat(grid.shades, starts[0], 0), starts[1], 1)
            for pick in (np.maximum, np.minimum)
        )
        y, x = (at + (at[1] - 1) / 2 for at in starts)
        update(self._whole, x=x, y=y, color=drawable(np.where(high > -low, high, low)))
        (top, bottom), (left, right) = ((r[0], r[-1]) for r in (rows, columns))
        update(self._frame, x=[left, right, right, left], y=[top, top, bottom, bottom])

    def _title(self) -> str:
        if self.system is None:
            return "a given matrix or basis"
        return f"{self.quantity} of {self.system.name} {self.term}, K ≤ {self.K_max}"

    def _result(self) -> Data:
        return self._matrix

    def _draw(self, figure: Any) -> None:
        assert self._grid is not None
        axes = figure.subplots()
        plot_grid(axes, self._grid)
        part = f" ({self.part})" if self._grid.numbers.imag.any() else ""
        title = f"{shortened(self._caption, 66)}{part}\n{self._where}".strip()
        axes.set_title(figure_text(title), size=9)


def _usual_for(system: System) -> dict[str, Any]:
    """A matrix that is not zero, and that is quick to compute."""
    has_charges = any(map(system.coulomb_strength, system.pairs))
    K_max = 12 if len(system.particles) < 4 else 6 if len(system.particles) < 7 else 4
    return {"K_max": K_max} | ({} if has_charges else {"quantity": "k2"})
