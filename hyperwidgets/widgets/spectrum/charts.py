"""Cross sections, the phase, and one line's profile, as charts."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import constants

from ...dynamics.collisions.fano import profile_values
from ..common import palette
from ..common.chart import CURSOR, RESONANCES, THRESHOLDS, Chart, Layer, Points, Ruler, segments
from ..common.energy import Scale
from ..common.text import term_text
from .measured import Measured
from .work import LIGHT, Spectrum

_MEASURED = Layer(palette.INK, 18, "circle", name="measured")
_BARS = Layer(palette.GREY, 1)
_CHOSEN = Layer(palette.HIGHLIGHT, 190, "circle", opacity=0.55, behind=True)
_PHASE = Layer(palette.GREEN, 2)
_FORMULA = Layer(palette.VERMILION, 2, name="Fano's formula")
_SAMPLES = Layer(palette.BLUE, 22, "circle", name="computed")
SECTION_LAYERS = THRESHOLDS, _CHOSEN, _BARS, _MEASURED, CURSOR, RESONANCES
PHASE_LAYERS = THRESHOLDS, CURSOR, _PHASE
PROFILE_LAYERS = _FORMULA, _SAMPLES, CURSOR

_MEGABARNS = constants.value("Bohr radius") ** 2 / 1e-22  # in a square bohr
_MOST_CURVES = 8
_DECADES = 6
_WIDTHS_SHOWN = 5


@dataclass(frozen=True)
class Look:
    """How a spectrum is drawn. Measured values are multiplied by `factor`."""

    scale: Scale
    energy: float
    line: int | None
    log: bool
    measured: Measured | None
    factor: float


def area_unit(spectrum: Spectrum) -> tuple[str, float]:
    """The unit of the cross sections on screen, and how many of them make the system's."""
    units = spectrum.settings.system.units
    if spectrum.kind == LIGHT and units.name == "atomic":
        return "Mb", _MEGABARNS
    return f"{units.length}²", 1.0


def sections(spectrum: Spectrum) -> dict[str, np.ndarray]:
    """Each process with its cross section, in the system's units. The first is the chief one."""
    assert spectrum.sections is not None
    found = spectrum.sections.value
    if spectrum.kind == LIGHT:
        return {"photoabsorption": found.cross_section.values}
    values = found.cross_section.isel(column=0).values
    curves = {"elastic": values[:, 0]}
    for row in range(1, values.shape[1]):
        if not found.row_tree[row]:
            continue  # three free particles, which are summed below
        is_same_pair = found.row_tree[row] == found.row_tree[0]
        name = (
            f"{'excitation' if is_same_pair else 'rearrangement'} to {found.row_label[row].item()}"
        )
        curves[name] = curves.get(name, 0) + values[:, row]
    if "break_up_cross_section" in found:
        parted = found.break_up_cross_section.isel(column=0).values
        curves["break-up"] = np.where(spectrum.energies > 0, parted, np.nan)
    return dict(list(curves.items())[:_MOST_CURVES])


def section_chart(spectrum: Spectrum, look: Look) -> Chart:
    """The cross sections, with a mark above each resonance."""
    (unit, factor), named = area_unit(spectrum), sections(spectrum)
    curves = [_broken(spectrum, spectrum.energies, factor * y, look.scale) for y in named.values()]
    across, layers = _energy_ruler(spectrum, look.scale), {}
    heights = np.concatenate([curve[1] for curve in curves])
    if look.measured is not None:
        x = np.array(look.measured.x)
        y, error = look.factor * np.array([look.measured.y, look.measured.error])
        layers = {_MEASURED: np.array([x, y]), _BARS: segments(x, y - error, x, y + error)}
        heights = np.append(heights, y[(across.low <= x) & (x <= across.high)])
    top, label = float(np.nanmax(heights)) or 1.0, f"cross section ({unit})"
    up = Ruler(label, 0, 1.12 * top)
    if look.log:
        least = heights[heights > 0].min(initial=top)
        up = Ruler.around(label, [max(least, top / 10**_DECADES), top], 0.12, log=True)
    at = look.scale.shown(np.array([float(line.position) for line in spectrum.lines]))
    marks = np.array([at, np.full(len(at), up.value(0.03 * up.ends[0] + 0.97 * up.ends[1]))])
    layers |= _guides(spectrum, look, up) | {RESONANCES: marks}
    if look.line is not None:
        layers[_CHOSEN] = marks[:, look.line : look.line + 1]
    term = term_text(spectrum.settings.term)
    title = f"Cross sections of the wave {term}"
    if spectrum.kind == LIGHT:
        title = f"Photoabsorption from the lowest {term}"
    return Chart(title, across, up, curves, layers, legend=list(named))


def phase_chart(spectrum: Spectrum, collisions: xr.Dataset, look: Look) -> Chart:
    """The eigenphase sum, which rises by pi across each resonance."""
    energies, phases = collisions.energy.values, collisions.phase_sum.values / np.pi
    up = Ruler.around("phase / π", phases, 0.08)
    layers = _guides(spectrum, look, up) | {_PHASE: _broken(spectrum, energies, phases, look.scale)}
    title = f"Eigenphase sum of {term_text(spectrum.term)}"
    return Chart(title, _energy_ruler(spectrum, look.scale), up, layers=layers)


def profile_chart(spectrum: Spectrum, profile: xr.Dataset, look: Look) -> Chart:
    """Fano's formula through the computed points around one line."""
    (unit, factor), position = area_unit(spectrum), float(profile.position)
    reach, energies = _WIDTHS_SHOWN * float(profile.width), spectrum.energies
    near, fine = abs(energies - position) <= reach, position + np.linspace(-reach, reach, 241)
    per_width = 2 / float(profile.width)
    formula = np.array([per_width * (fine - position), factor * profile_values(profile, fine)])
    chief = next(iter(sections(spectrum).values()))
    samples = np.array([per_width * (energies[near] - position), factor * chief[near]])
    up = Ruler(f"cross section ({unit})", 0, 1.08 * float(np.nanmax([*formula[1], *samples[1]])))
    cursor = per_width * (look.energy - position)
    layers = {_FORMULA: formula, _SAMPLES: samples, CURSOR: segments(cursor, 0, cursor, up.high)}
    across = Ruler("ε = 2 (E − position) / width", -2 * _WIDTHS_SHOWN, 2 * _WIDTHS_SHOWN)
    return Chart("Fano profile", across, up, layers=layers)


def _energy_ruler(spectrum: Spectrum, scale: Scale) -> Ruler:
    return Ruler.around(scale.label, scale.shown(np.array(spectrum.span)), 0.01)


def _guides(spectrum: Spectrum, look: Look, up: Ruler) -> dict[Layer, Points]:
    limits, energy = look.scale.shown(np.array(spectrum.thresholds)), look.scale.shown(look.energy)
    return {
        THRESHOLDS: segments(limits, up.low, limits, up.high),
        CURSOR: segments(energy, up.low, energy, up.high),
    }


def _broken(spectrum: Spectrum, energies: np.ndarray, values: np.ndarray, scale: Scale) -> Points:
    """A curve with a gap at each threshold."""
    gaps = np.searchsorted(energies, spectrum.thresholds)
    return np.insert(np.array([scale.shown(energies), values]), gaps, np.nan, axis=1)
