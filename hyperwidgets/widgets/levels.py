"""The Explorer's page of bound states."""

from dataclasses import dataclass
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
import xarray as xr

from ..dynamics.bound.states import bound_states
from ..dynamics.shapes.distances import mean_value, pair_distribution
from ..model.checks import whole_number
from ..model.system import System
from .common.choosers import fitting_term, term_chooser
from .common.code import call_code
from .common.figures import plot_channels
from .common.layout import choose, classed, labelled, note, panels, row, set_quietly, sized
from .common.marks import axis, channel_lines, drawable, plot_area, update
from .common.palette import channel_badge
from .common.term_view import TermView
from .common.text import figure_text, general, html_table, html_text, with_error
from .common.traits import Checked, between

_MOST_LEVELS = 4
_QUICK_K = 60  # for three bodies, about a second


@dataclass(frozen=True)
class _Found:
    levels: xr.Dataset
    distances: xr.Dataset
    density: xr.Dataset

    def graphs(self) -> list[tuple[np.ndarray, np.ndarray, str, str]]:
        """x, curves, and the titles of the axes, for the convergence and for the pair."""
        levels, density = self.levels, self.density
        energy, length = levels.energy.units, density.r.units
        return [
            (levels.cutoff.values, levels.energy_at.values.T, "K_max", f"energy ({energy})"),
            (
                density.r.values,
                density.density.values,
                f"distance ({length})",
                "probability density",
            ),
        ]


def _find(
    system: System, term: str, K_max: int | None, count: int, pair: Any, known: Any
) -> _Found:
    levels = known if known is not None else bound_states(system, term, K_max=K_max, count=count)
    distances = mean_value(levels, pair, lambda r: r)
    r = np.linspace(0, 3 * float(distances.value.max()), 81)[1:]
    return _Found(levels, distances, pair_distribution(levels, pair, r))


class Levels(TermView):
    """The lowest levels of a term, how they converge, and how far apart a pair keeps."""

    K_max = Checked(lambda K: whole_number(K, "K_max"), optional=True)
    count = Checked(between("count", 1, _MOST_LEVELS), 1)
    pair = Checked(tuple, (1, 2))

    _name = "levels"

    def __init__(self, system: System, term: str | None = None) -> None:
        super().__init__()
        self.system, self._subject = system, None
        self._solved: tuple[Any, Any] = (), None
        self.term = fitting_term(term, system)
        self._pair = w.Dropdown(description="Pair")
        self._K_max = sized(w.IntText(description="K up to", step=10), 120)
        count = sized(w.IntText(description="Levels"), 104)
        self._bind(count, "count")
        self._bind(self._K_max, "K_max", write=lambda K: self._cutoff_used() if K is None else K)
        self._on(self._pair, lambda pair: setattr(self, "pair", pair))
        self._table, self._remark = classed(w.HTML(), "hw-scroll"), note()
        self._graphs = [_graph(), _graph()]
        titles = "Variational energy at each cut-off", "Distance within the pair"
        pictures = panels(*map(labelled, titles, self._graphs))
        covers, inputs = [self._table, self._remark, pictures], ("system", "term", "K_max", "count")
        self._solving = self._task("Finding bound states", covers=covers, inputs=inputs)
        self._lay_out(row(term_chooser(self), self._K_max, count, self._pair), *covers)
        self._watch(self._start, *inputs, "pair")
        self._start()

    def _cutoff_used(self) -> int:
        return int(getattr(self._solved[1], "K_max", 0))

    def _start(self) -> None:
        system = self.system
        if system != self._subject:
            self._subject, K_max = system, _QUICK_K if system.dimension == 6 else None
            fitted = {"term": fitting_term(self.term, system), "K_max": K_max, "pair": (1, 2)}
            if self._changes(fitted):
                self._assign(**fitted)  # which starts again
                return
        choose(self._pair, [(f"{i} and {j}", (i, j)) for i, j in system.pairs], self.pair)
        settings, pair = (system, self.term, self.K_max, self.count), self.pair
        known = self._solved[1] if self._solved[0] == settings else None
        self._solving.run(lambda: _find(*settings, pair, known), lambda f: self._take(settings, f))

    def _take(self, settings: Any, found: _Found) -> None:
        self._solved, self._found, levels = (settings, found.levels), found, found.levels
        set_quietly(self._K_max, value=levels.K_max)
        units, rows = self.system.units, []
        for n in range(levels.sizes["state"]):
            level, distance = levels.isel(state=n), found.distances.isel(state=n)
            limits = [with_error(float(d.limit), float(d.limit_error)) for d in (level, distance)]
            shown = limits if level.bound else ["not shown to be bound", ""]
            rows.append([f"{channel_badge(n)} {n}", general(float(level.energy), 8), *shown])
        energy, length = html_text(units.energy), html_text(units.length)
        header = [
            "level",
            f"at K ≤ {levels.K_max} ({energy})",
            "limit",
            f"mean distance ({length})",
        ]
        self._table.value = html_table(header, rows)
        warning = levels.attrs.get("warning", "")
        self._remark.value = (
            f"The lowest break-up threshold is {general(float(levels.threshold), 7)} {energy}."
            + f'<div class="hw-warning">{html_text(warning[:1].upper() + warning[1:])}</div>'
            * bool(warning)
        )
        for figure, (x, curves, across, up) in zip(self._graphs, found.graphs(), strict=True):
            update(figure.marks[0], x=drawable(x), y=drawable(curves) if len(x) > 1 else [np.nan])
            figure.axes[0].label, figure.axes[1].label = across, up

    def _title(self) -> str:
        return f"{self.system.name} {self.term}"

    def _data(self) -> xr.Dataset:
        return self._found.levels

    def _code(self) -> str:
        return call_code(
            "hw.bound_states", self.system, self.term, K_max=self.K_max, count=self.count
        )

    def _draw(self, figure: Any) -> None:
        for axes, (x, curves, across, up) in zip(
            figure.subplots(1, 2), self._found.graphs(), strict=True
        ):
            plot_channels(axes, x, curves)
            axes.set(xlabel=figure_text(across), ylabel=figure_text(up))
        figure.suptitle(figure_text(self._found.levels.attrs["title"]), size=10)


def _graph() -> bq.Figure:
    scales = {name: bq.LinearScale() for name in "xy"}
    axes = [axis(scales["x"]), axis(scales["y"], vertical=True, label_offset="52px")]
    margins = {"top": 10, "bottom": 44, "left": 70, "right": 14}
    return plot_area([channel_lines(scales)], axes, height=280, fig_margin=margins, padding_y=0.04)
