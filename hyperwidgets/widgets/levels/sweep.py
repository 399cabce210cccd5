"""The levels of one term against a mass, a charge or a number of the force.

For three identical bosons this is the Efimov plot: -sqrt(kappa) against sign(a) / sqrt(|a|), where
a is the pair's scattering length. The roots let levels 515 times apart in energy fit one picture.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...dynamics.bound.sweeps import sweep_levels, sweep_steps
from ...dynamics.collisions.lengths import scattering_length
from ...dynamics.scans import scan
from ...model.parameters import parameters_of, vary
from ...model.system import System
from ...model.terms import default_term
from ...runtime.progress import track
from ...runtime.remarks import collecting
from ..common.charts.chart import ERROR_BARS, THRESHOLDS, Chart, Layer, Ruler, segments
from ..common.charts.panel import Picture, key_html
from ..common.export.code import Result, Source, call_code, computed
from ..common.frame.jobs import pause_for_the_hand
from ..common.frame.refusals import or_refusal
from ..common.frame.traits import Span
from ..common.look import palette
from ..common.look.text import power_of_ten, rounded, sentences, term_text, with_error
from .sliders import parameter_text

_POINTS = Layer(palette.GREY, 14, "circle")
ENDS = Layer(palette.INK, 40, "diamond")
PRESENT = Layer(palette.HIGHLIGHT, 2, behind=True, name="this system")


def suits_efimov(system: System, name: str) -> bool:
    """Tell whether a parameter changes the scattering length of three identical neutral bosons."""
    first, parameter = system.particles[0], parameters_of(system)[name]
    are_bosons = system.particles == (first,) * 3 and not first.is_fermion and not first.charge
    has_effect = parameter.owner not in ("hyperradial", "triples") and parameter.field != "charge"
    return system.space == 3 and are_bosons and has_effect and not system.by_j


class Swept(NamedTuple):
    """A sweep's picture, and the places `x` on its axis of some rising `values`."""

    picture: Picture
    values: np.ndarray
    x: np.ndarray

    def marked_at(self, value: float) -> Picture:
        chart, x = self.picture.chart, np.interp(value, self.values, self.x, np.nan, np.nan)
        assert chart is not None
        layers = {**chart.layers, PRESENT: segments(x, chart.y.low, x, chart.y.high)}
        return replace(self.picture, chart=replace(chart, layers=layers))


@dataclass(frozen=True)
class Sweep:
    """The parameter `name` takes so many `points` of a `span`. `options` go to `sweep_levels`."""

    system: System
    term: str
    options: dict[str, Any]
    name: str
    span: Span
    points: int
    efimov: bool

    def pictures(self, waits_for_sliders: bool) -> Iterator[Swept]:
        if waits_for_sliders:
            pause_for_the_hand()
        grid, inverse_length = np.linspace(*self.span, self.points), cache(self._inverse_length)
        if self.efimov:
            grid = _even_on_screen(grid, inverse_length)
        values = sorted({rounded(value, 8) for value in grid})
        arguments = self.system, self.term, self.name, values
        code = call_code(sweep_levels, *arguments, **self.options)
        lengths = {"sweep_pair": self._lengths(values)} if self.efimov else {}
        for levels in sweep_steps(*arguments, **self.options):
            results = {"sweep": Result(levels, code), **lengths}
            if self.efimov and levels.sizes["end"]:
                results["sweep_end_pair"] = self._lengths(np.unique(levels.end_value).tolist())
            yield self._drawn(results, np.array(values), np.vectorize(inverse_length, "d"))

    def _length_at(self, value: float) -> xr.Dataset:
        pair = vary(self.system, self.name, value).subsystem([1, 2])
        return scattering_length(pair, default_term(pair))

    def _inverse_length(self, value: float) -> float:
        result = or_refusal(self._length_at, float(value))
        return np.nan if isinstance(result, str) or not result.length else 1 / float(result.length)

    def _lengths(self, values: list[float]) -> Result[xr.Dataset]:
        pair = Source(
            f"{call_code(vary, self.system, self.name, Source('value'))}.subsystem([1, 2])"
        )
        code = call_code(scattering_length, pair, default_term(self.system.subsystem([1, 2])))
        with collecting():  # the caption tells of refused values
            return computed(scan, Result(self._length_at, f"lambda value: {code}"), value=values)

    def _drawn(
        self,
        results: dict[str, Result[xr.Dataset]],
        values: np.ndarray,
        inverse_length: Callable[[Any], np.ndarray],
    ) -> Swept:
        levels, units = results["sweep"].value, self.system.units

        def placed(value: Any, energy: Any) -> np.ndarray:
            value, energy = map(np.ravel, np.broadcast_arrays(value, energy))
            if not self.efimov:
                return np.array([value, energy])
            k2 = self.system.masses[0] / units.hbar2 * (-energy).clip(0)
            return np.array([_signed_root(inverse_length(value)), -(k2**0.25)])

        at, energies = levels.value.values, levels.limit.where(levels.bound).values.T
        curves = {n: placed(*_whole_curve(levels, n)) for n in range(len(energies))}
        curves = {n: curve for n, curve in curves.items() if np.isfinite(curve[1]).any()}
        ends = levels.end_value.values, levels.end_threshold.values
        threshold = np.c_[[at, levels.threshold.where(np.isfinite)], ends]
        errors = levels.limit_error.values.T
        layers = {
            THRESHOLDS: placed(*threshold[:, threshold[0].argsort()]),
            ERROR_BARS: segments(*placed(at, energies - errors), *placed(at, energies + errors)),
            _POINTS: placed(at, energies),
            ENDS: placed(*ends),
        }
        x, name = placed(values, 0)[0], parameter_text(self.system, self.name)
        title, across, label = "Levels", Ruler(name, *self.span), f"energy ({units.energy})"
        worst = errors[np.isfinite(energies)].max(initial=0)
        remarks = [f"The points are good to {power_of_ten(worst)} {units.energy}." * bool(worst)]
        if not np.isfinite(worst):
            remarks = ["Not converged: some points have no known error."]
        if self.efimov:
            across = Ruler.around(f"±√(1/|a|), with a in {units.length}", x, 0.02)
            title, label = "Efimov plot", f"−√κ, with 1/κ in {units.length}"
            remarks.append("The pair's scattering length is a; κ² = m|E|/ħ².")
        lines = []
        for state, value, error in zip(
            levels.end_state.values, ends[0], levels.end_value_error.values, strict=True
        ):
            line = f"◆ Level {state} meets the threshold at {name} = {with_error(value, error)}"
            if self.efimov:
                line += _length_text(inverse_length(value + error * np.r_[-1, 0, 1]), units.length)
            lines.append(line + ".")
        lines.append(sentences(*remarks, levels.attrs.get("warning", "")))
        up = Ruler.around(label, np.r_[layers[_POINTS][1], layers[THRESHOLDS][1]])
        names, title = [f"level {n}" for n in curves], f"{title} of {term_text(self.term)}"
        chart = Chart(title, across, up, list(curves.values()), layers, (), names)
        key = key_html(names, "dashed: threshold; upright: this system")
        return Swept(Picture(chart, "\n".join(lines), results, html=key), values, x)


def _whole_curve(levels: xr.Dataset, state: int) -> np.ndarray:
    """Return a level's values and energies in order, up to its ends. NaN is where it is unbound."""
    ends = levels.isel(end=levels.end_state.values == state)
    points = np.c_[
        [levels.value, levels.limit.where(levels.bound)[:, state]],
        [ends.end_value, ends.end_threshold],
        [ends.approach_value.values.ravel(), ends.approach_limit.values.ravel()],
    ]
    return points[:, points[0].argsort()[: np.isfinite(points[0]).sum()]]


def _length_text(inverses: np.ndarray, unit: str) -> str:
    """Give the scattering length from 1 / a below, at and above a value, if its sign is sure."""
    if not ((inverses > 0).all() or (inverses < 0).all()):
        return ""
    lengths = 1 / inverses
    return f", where a = {with_error(lengths[1], abs(lengths - lengths[1]).max())} {unit}"


def _even_on_screen(values: np.ndarray, inverse_length: Callable[[float], float]) -> np.ndarray:
    """Spread the values evenly along the Efimov plot's axis, with one where a is infinite."""
    inverse = np.array([inverse_length(value) for value in track(values, "Scattering lengths")])
    if inverse[0] > inverse[-1]:
        values, inverse = values[::-1], inverse[::-1]
    if not (np.diff(inverse) > 0).all():
        return values
    low, high = _signed_root(inverse[[0, -1]])
    x = np.linspace(low, high, len(values))
    if low < 0 < high and len(x) > 2:
        x[1 + abs(x[1:-1]).argmin()] = 0
    return np.asarray(np.interp(x * abs(x), inverse, values))


def _signed_root(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.sign(values) * np.sqrt(abs(values)))
