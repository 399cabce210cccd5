"""The cross sections with a mark above each line, and the phase under them, as charts."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import xarray as xr
from scipy import constants

from ...dynamics.collisions.resonances import resonant_phase
from ..common.charts import chart as charts
from ..common.charts.chart import RESONANCES, THRESHOLDS, Chart, Layer, Points, Ruler, segments
from ..common.look import palette
from ..common.look.text import term_text, wave_text
from ..common.views.continuum import across_line, narrowest_in
from ..common.views.energy import Scale
from ..common.views.term_view import has_j
from .measured import Measured
from .spectrum import LIGHT, Line, Spectrum

MEASURED = Layer(palette.INK, 18, "circle", name="measured")
_UNDRAWN = replace(RESONANCES, filled=False)
_LEVELS = Layer(palette.VERMILION, 40, "diamond")
_CHOSEN = Layer(palette.HIGHLIGHT, 190, "circle", opacity=0.55, behind=True)
_PHASE = Layer(palette.GREEN, 2)
MEANINGS = {
    THRESHOLDS: "dashed: threshold",
    RESONANCES: "▲ resonance",
    _UNDRAWN: "△ too narrow to draw",
    _LEVELS: "◆ bound level",
    MEASURED: "● measured",
}

_MEGABARNS = constants.value("Bohr radius") ** 2 / 1e-22  # in a square bohr
_MOST_CURVES, _MOST_DECADES = 8, 6
_POINTS_OF_A_RISE = 41
_ROW = 0.07  # of the chart's height, for the marks of one term


@dataclass(frozen=True)
class Look:
    """How a spectrum is drawn, with a cursor at `energy`. Measured values take a `factor`."""

    scale: Scale
    energy: float
    line: Line | None
    log: bool
    measured: Measured | None
    factor: float

    def measured_points(self) -> np.ndarray:
        """Return an array along (x or y or error, point)."""
        if self.measured is None:
            return np.zeros((3, 0))
        factors = np.array([[1], [self.factor], [self.factor]])
        return factors * [self.measured.x, self.measured.y, self.measured.error]


def area_unit(spectrum: Spectrum) -> tuple[str, float]:
    """Return the unit of the cross sections on screen, and how many of them make the system's."""
    units, space = spectrum.settings.system.units, spectrum.settings.system.space
    if spectrum.kind == LIGHT and units.name == "atomic":
        return "Mb", _MEGABARNS
    if spectrum.kind == LIGHT or space == 3:
        return f"{units.length}²", 1.0
    return units.length if space == 2 else "a pure number", 1.0


def processes(spectrum: Spectrum) -> dict[str, np.ndarray]:
    """Return each process with its cross section, in the system's units, the chief one first."""
    data = {name: variable.values for name, variable in spectrum.sections.value.variables.items()}
    if not spectrum.has_curves:
        return {}
    if spectrum.kind == LIGHT:
        return {"photoabsorption": data["cross_section"]}
    values = data["cross_section"][..., 0]
    if has_j(spectrum.settings.term, spectrum.settings.system):
        waves = list(map(wave_text, data["row_label"]))
        pairs = [(n, n) for n in range(len(waves))] + list(combinations(range(len(waves)), 2))
        return {
            f"{waves[a]} → {waves[b]}": data["cross_section"][:, b, a]
            for a, b in pairs[:_MOST_CURVES]
        }
    curves = {"elastic": values[:, 0]}
    for row in range(1, values.shape[1]):
        if tree := data["row_tree"][row]:  # three free particles have none, and come below
            process = "excitation" if tree == data["row_tree"][0] else "rearrangement"
            name = f"{process} to {data['row_label'][row]}"
            curves[name] = curves.get(name, 0) + values[:, row]
    if "break_up_cross_section" in data:
        break_up = data["break_up_cross_section"][:, 0]
        curves["break-up"] = np.where(spectrum.energies > 0, break_up, np.nan)
    return dict(list(curves.items())[:_MOST_CURVES])


def marked(title: str, is_final: bool) -> str:
    return title if is_final else f"{title} (rough)"


def is_in_view(chart: Chart, layer: Layer) -> bool:
    x = chart.layers[layer][0]
    return bool(((chart.x.low <= x) & (x <= chart.x.high)).any())


def section_chart(spectrum: Spectrum, look: Look, title: str) -> Chart:
    (unit, factor), named, scale = area_unit(spectrum), processes(spectrum), look.scale
    curves = [_broken(spectrum, spectrum.energies, factor * y) for y in named.values()]
    across, (x, y, error) = _energy_ruler(spectrum, scale), look.measured_points()
    energies, heights = np.hstack([charts.NO_POINTS, *curves])
    heights = heights if look.log else heights[spectrum.is_clear_of_spikes(energies)]
    heights = np.append(heights, y[(across.low <= x) & (x <= across.high)])
    top, label = float(np.nanmax(heights, initial=0)) or 1.0, f"cross section ({unit})"
    room = 1 / (0.96 - _ROW * len(spectrum.terms)) - 1  # for the rows of marks
    up = Ruler(label, 0, (1 + room) * top)
    if look.log:
        least = max(heights[heights > 0].min(initial=top), top / 10**_MOST_DECADES)
        up = Ruler.around(label, [least, top], room, log=True)
    if spectrum.is_magnified:
        up = _steadied(up)
    if not curves:
        up = Ruler(label, 0, 1, names={0: "0"})

    low, high = up.ends
    rows = {
        term: up.value(high - _ROW * (n + 0.5) * (high - low))
        for n, term in enumerate(spectrum.terms)
    }
    marks: dict[Layer, list] = {_CHOSEN: [], RESONANCES: [], _UNDRAWN: [], _LEVELS: []}
    for line in spectrum.lines:
        point = scale.shown(line.position), rows[line.term]
        marks[RESONANCES if spectrum.draws(line) else _UNDRAWN].append(point)
        if line == look.line:
            marks[_CHOSEN].append(point)
    for term, energies in spectrum.sharp_lines.items():
        marks[_LEVELS] += [(scale.shown(energy), rows[term]) for energy in energies]
    labels = []
    if len(rows) > 1 and any(marks.values()):
        edge = across.high - 0.01 * (across.high - across.low)
        labels = [charts.Label(edge, height, term_text(term)) for term, height in rows.items()]

    layers = {charts.ERROR_BARS: segments(x, y - error, x, y + error), MEASURED: np.array([x, y])}
    layers |= _guides(spectrum, look, up)
    layers |= {layer: np.reshape(points, (-1, 2)).T for layer, points in marks.items()}
    curves = [np.array([scale.shown(energies), values]) for energies, values in curves]
    return Chart(title, across, up, curves, layers, labels, list(named))


def phase_chart(spectrum: Spectrum, collisions: xr.Dataset, look: Look, final: bool) -> Chart:
    """Draw the eigenphase sum on the spectrum's axis, so that each rise by pi is under its line."""
    term, columns = collisions.attrs["term"], collisions.variables
    energies, phases = columns["energy"].values, columns["phase_sum"].values
    for line in () if final else spectrum.lines:
        if line.term == term and narrowest_in(spectrum.span) < line.width:
            energies, phases = _with_rise(energies, phases, line)
    energies, phases = _broken(spectrum, energies, phases / np.pi)
    if not final and np.isfinite(phases).any():  # take the branch that `scattering` will take
        phases = phases - np.floor(np.nanmin(phases) + 1 / 8)
    # The axis has a least length, or it would magnify the rounding of a phase that is zero.
    up = Ruler.around("phase / π", [*phases, np.nanmin(phases, initial=np.inf) + 0.01], 0.08)
    up = up if final else _steadied(up)
    layers = _guides(spectrum, look, up) | {_PHASE: np.array([look.scale.shown(energies), phases])}
    title = marked(f"Eigenphase sum of {term_text(term)}", final)
    return Chart(title, _energy_ruler(spectrum, look.scale), up, layers=layers)


def bar_phase_chart(spectrum: Spectrum, collisions: xr.Dataset, look: Look, final: bool) -> Chart:
    """Draw Stapp's phase of each of two coupled waves, and their mixing angle."""
    angles = np.degrees([*collisions.bar_phase.values.T, collisions.mixing_angle.values])
    lines = (_broken(spectrum, collisions.energy.values, each) for each in angles)
    curves = [np.array([look.scale.shown(x), y]) for x, y in lines]
    up = Ruler.around("degrees", [0, 1, *np.hstack(curves)[1]], 0.08)
    up = up if final else _steadied(up)
    names = [*(f"δ of {wave_text(wave)}" for wave in collisions.wave.values), "mixing angle ε"]
    title = marked(f"Bar phases of {term_text(collisions.attrs['term'])}", final)
    across = _energy_ruler(spectrum, look.scale)
    return Chart(title, across, up, curves, _guides(spectrum, look, up), (), names)


def _with_rise(energies: np.ndarray, phases: np.ndarray, line: Line) -> Points:
    """Sketch the rise across a line that the points have stepped over."""
    if abs(energies - line.position).min() < 2 * line.width:
        return np.array([energies, phases])
    finer = np.union1d(energies, across_line(line, _POINTS_OF_A_RISE).clip(*energies[[0, -1]]))
    rise = resonant_phase(finer, line.position, line.width)
    return np.array([finer, np.interp(finer, energies, phases) + rise])


def _steadied(ruler: Ruler) -> Ruler:
    """Round an axis outward, so that most moves of the zoom leave it as it is."""
    low, high = ruler.ends
    step = 2.0 ** math.floor(math.log2((high - low) / 4))
    low, high = step * math.floor(low / step), step * math.ceil(high / step)
    return replace(ruler, low=ruler.value(low), high=ruler.value(high))


def _energy_ruler(spectrum: Spectrum, scale: Scale) -> Ruler:
    return Ruler.around(scale.label, scale.shown(np.array(spectrum.span)), 0.01)


def _guides(spectrum: Spectrum, look: Look, up: Ruler) -> dict[Layer, Points]:
    limits, energy = look.scale.shown(np.array(spectrum.thresholds)), look.scale.shown(look.energy)
    return {
        THRESHOLDS: segments(limits, up.low, limits, up.high),
        charts.CURSOR: segments(energy, up.low, energy, up.high),
    }


def _broken(spectrum: Spectrum, energies: np.ndarray, values: np.ndarray) -> Points:
    """Make a curve with a gap at each threshold, and cut it off at the ends of the span."""
    gaps, (low, high) = np.searchsorted(energies, spectrum.thresholds), spectrum.span
    x, y = np.insert(energies, gaps, spectrum.thresholds), np.insert(values, gaps, np.nan)
    cut = np.unique(x.clip(low, high))
    return np.array([cut, np.interp(cut, x, y)])
