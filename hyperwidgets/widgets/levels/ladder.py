"""The levels side by side, as a chart and in words."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.units import Units
from ..common.charts.chart import (
    ERROR_BARS,
    NO_POINTS,
    THRESHOLDS,
    Chart,
    Label,
    Layer,
    Ruler,
    segments,
)
from ..common.look import palette, text
from ..common.look.text import general, term_text
from ..common.views.continuum import each_resonance
from ..common.views.term_view import Verdict, method_text
from .columns import Columns

Level = tuple[str, int]
"""A term, and a state of it."""

CONVERGED = Layer(palette.BLUE, 2.5)
_UNCONVERGED = Layer(palette.SKY, 2, dashed=True, name="not converged")
_ERRORS = Layer(palette.SKY, 7, opacity=0.45, behind=True)
_CHOSEN = Layer(palette.HIGHLIGHT, 9, opacity=0.55, behind=True)
_RESONANCES = Layer(palette.VERMILION, 2, name="resonance")
_WIDTHS = Layer(palette.VERMILION, 7, opacity=0.4, behind=True)
_TRANSITION = Layer(palette.GREEN, 2)
MEASURED = Layer(palette.INK, 40, "diamond")

_HALF_STROKE, _BESIDE = 0.3, 0.36  # in columns, from the centre
_LABEL_HEIGHT = 0.04  # of the axis
_WIDE_RANGE = 50  # of binding energies, from which the axis is logarithmic by default
# From here on, the warning of `bound_states` says what the diagram shows by itself.
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z])")
_ON_EACH_STATE = re.compile(r"state \d+ (?:is not shown to be bound|has not converged)")


class Rung(NamedTuple):
    """A bound level, or a resonance with half its width for an error."""

    column: int
    energy: float
    error: float
    converged: bool = True


def level_text(level: Level) -> str:
    return f"{term_text(level[0])} {level[1]}"


class Ladder:
    """What the diagram shows. `log` is None to let the levels decide.

    If it `follows_sliders`, the axis counts from the threshold, which then stands still.

    Attributes
    ----------
    levels
        Every bound level. An error that is not known is infinite.
    measured
        The measured levels as total energies, which are NaN while their zero is not known.
    zero
        The threshold from which the axis counts, or None.
    """

    def __init__(
        self,
        columns: Columns,
        units: Units,
        chosen: Sequence[Level],
        log: bool | None,
        follows_sliders: bool = False,
    ) -> None:
        self.columns, self.units, self._follows_sliders = columns, units, follows_sliders
        self._results = {term: c.data for term, c in columns.items() if c.data is not None}
        self.measured: dict[Level, Rung] = {}
        self.levels: dict[Level, Rung] = {}
        for term, data in self._results.items():
            limit, error, bound, converged = (
                data.variables[name].values
                for name in ("limit", "limit_error", "bound", "converged")
            )
            for n in range(np.cumprod(bound).sum()):
                energy = limit[n] if np.isfinite(limit[n]) else data.energy[n]
                values = float(energy), float(np.nan_to_num(error[n], nan=np.inf, posinf=np.inf))
                is_sure = bool(converged[n]) and columns[term].final
                self.levels[term, n] = Rung(list(columns).index(term), *values, is_sure)
        self.chosen = [level for level in chosen if level in self.levels]
        thresholds = {
            term: float(data.variables["threshold"]) for term, data in self._results.items()
        }
        self.thresholds = {term: E for term, E in thresholds.items() if np.isfinite(E)}
        top, self.is_log = max(self.thresholds.values(), default=None), False
        if top is not None and self.levels and log is not False:
            depths = [top - rung.energy for rung in self.levels.values()]
            has_resonances = any(not isinstance(c.resonances, str) for c in columns.values())
            is_wide = max(depths) > _WIDE_RANGE * min(depths) and not has_resonances
            self.is_log = log or (is_wide and not follows_sliders)
        self.zero = top if self.is_log or follows_sliders else None

    def add_measured(self, level: Level, energy: float, error: float, zero: str | Level) -> None:
        """Add a level whose energy counts from "zero", its "threshold", or another level."""
        if zero == "threshold":
            energy += self.thresholds.get(level[0], np.nan)
        elif not isinstance(zero, str):
            energy += self.levels[zero].energy if zero in self.levels else np.nan
        if level[0] in self.columns:
            self.measured[level] = Rung(list(self.columns).index(level[0]), energy, error)

    def nearest(self, x: float, y: float) -> Level | None:
        """Return the level that a click means."""
        column, up = np.clip(round(x), 0, len(self.columns) - 1), self.chart("").y
        distances = {
            level: abs(up.place(rung.energy - (self.zero or 0)) - up.place(y))
            for level, rung in self.levels.items()
            if rung.column == column
        }
        return min(distances, key=distances.__getitem__, default=None)

    def chart(self, title: str, before: Chart | None = None) -> Chart:
        """Draw strokes for levels, dashes for thresholds, and bars for errors and widths."""
        shift, levels = self.zero or 0, list(self.levels.values())
        thresholds, resonances = [], []
        for at, (term, column) in enumerate(self.columns.items()):
            energies = self.thresholds.get(term, np.inf), column.next_threshold
            thresholds += [Rung(at, E, 0) for E in energies if np.isfinite(E)]
            for line in each_resonance(column.resonances):
                resonances.append(Rung(at, float(line.position), float(line.width) / 2))

        def arrays(rungs: list[Rung]) -> np.ndarray:
            return np.reshape([(r.column, r.energy - shift, r.error) for r in rungs], (-1, 3)).T

        def strokes(rungs: list[Rung], half: float = _HALF_STROKE) -> np.ndarray:
            x, y, _ = arrays(rungs)
            return segments(x - half, y, x + half, y)

        def bars(rungs: list[Rung], beside: float = 0) -> np.ndarray:
            x, y, error = arrays([rung for rung in rungs if np.isfinite(rung.error)])
            return segments(x + beside, y - error, x + beside, y + error)

        chosen = [self.levels[level] for level in self.chosen]
        layers = {
            THRESHOLDS: strokes(thresholds, 0.48),
            _CHOSEN: strokes(chosen),
            _ERRORS: bars(levels),
            _WIDTHS: bars(resonances),
            _TRANSITION: arrays(chosen)[:2] if len(chosen) == 2 else NO_POINTS,
            CONVERGED: strokes([rung for rung in levels if rung.converged]),
            _UNCONVERGED: strokes([rung for rung in levels if not rung.converged]),
            _RESONANCES: strokes(resonances),
        }
        measured = list(self.measured.values())
        if measured:
            layers[ERROR_BARS] = bars(measured, _BESIDE)
            layers[MEASURED] = arrays(measured)[:2] + np.array([[_BESIDE], [0]])
        label = f"energy{'' if self.zero is None else ' − threshold'} ({self.units.energy})"
        others = [] if self.is_log else thresholds + resonances
        up = Ruler.around(label, arrays(levels + measured + others)[1], 0.08, self.is_log)
        if self._follows_sliders and before is not None:
            is_final = all(column.final for column in self.columns.values())
            is_empty = not (levels or measured) and before.y.label == label
            up = before.y if is_empty else up.steadied(before.y, may_shrink=is_final)
        names = {float(at): term_text(term) for at, term in enumerate(self.columns)}
        across = Ruler("term", -0.55, len(names) - 0.45, names=names)
        return Chart(title, across, up, layers=layers, labels=self._state_labels(up))

    def _state_labels(self, up: Ruler) -> list[Label]:
        """Number the levels of each column, but for those whose number would cover the last."""
        labels, last = [], -np.inf
        for (_, n), rung in self.levels.items():
            height = rung.energy - (self.zero or 0)
            if n == 0 or up.place(height) - last > _LABEL_HEIGHT * np.ptp(up.ends):
                labels.append(Label(rung.column - _HALF_STROKE, height, str(n)))
                last = float(up.place(height))
        return labels

    def accuracy(self) -> Verdict:
        if any(column.is_emulated for column in self.columns.values()):
            return "Rough levels from the emulator, which sharpen when the slider rests.", False
        telling = [data for data in self._results.values() if data.variables["bound"].values.any()]
        methods = "; ".join(dict.fromkeys(map(method_text, telling or self._results.values())))
        if not all(column.final for column in self.columns.values()):
            return f"A first picture, which is being refined ({methods}).", False
        if not self.levels:
            return f"No level of these terms was found below its threshold ({methods}).", False
        worst = max(text.shown_error(rung.energy, rung.error) for rung in self.levels.values())
        error = f"{text.power_of_ten(worst, 2)} {self.units.energy}"
        if all(rung.converged for rung in self.levels.values()):
            return f"Converged: every level is good to {error} or better ({methods}).", False
        good = f"are good only to {error}" if np.isfinite(worst) else "have no known error"
        return f"Not converged: the dashed levels {good} ({methods}).", True

    def _lowest_binding(self) -> str:
        (term, _), rung = min(self.levels.items(), key=lambda item: item[1].energy)
        if term not in self.thresholds or not np.isfinite(rung.error):
            return ""
        binding = text.briefly(self.thresholds[term] - rung.energy, rung.error, 3)
        return f"The lowest level is bound by {binding} {self.units.energy}."

    def remarks(self) -> str:
        """State the thresholds, the library's warnings, and why something is missing."""
        remarks, unit = [], self.units.energy
        if self.zero or self.is_log:
            remarks.append(
                f"The axis counts from the threshold, {general(self.zero or 0, 8)} {unit}."
            )
        elif values := dict.fromkeys(general(E, 8) for E in self.thresholds.values()):
            remarks.append(f"Dashed: the lowest threshold, {' and '.join(values)} {unit}.")
        if self.zero and self.levels:
            remarks.append(self._lowest_binding())
        if self.measured:
            remarks.append("Diamonds are measured.")
        for data in self._results.values():
            warning = _ON_EACH_STATE.split(data.attrs.get("warning", ""))[0].strip()
            remarks += [data.attrs.get("energy_zero", ""), text.sentence(warning)]
            if "table_error" in data:
                remarks.append("The errors include what the table leaves open.")
        for term, column in self.columns.items():
            reasons = [part for part in (column.levels, column.resonances) if isinstance(part, str)]
            if not isinstance(column.resonances, str):
                warning = text.sentence(column.resonances.value.attrs.get("warning", ""))
                none = "no resonance was found below the next threshold."
                reasons.append(warning if each_resonance(column.resonances) else none)
            remarks += [f"{term_text(term)}: {reason}" for reason in reasons if reason]
        each = (part for remark in remarks for part in _BETWEEN_SENTENCES.split(remark))
        return text.sentences(*dict.fromkeys(each))
