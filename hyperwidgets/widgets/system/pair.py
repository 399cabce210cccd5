"""A pair on its own: its potential, its S or even levels, and its scattering length."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ...dynamics.bound.levels import bound_states
from ...dynamics.collisions.lengths import scattering_length
from ...dynamics.pair_curve import potential_curve
from ...dynamics.table_errors import table_remarks, tables_of
from ...model.j_terms import j_text, waves_of_pair
from ...model.potentials import ByJ
from ...model.system import Pair, System, forms_of, j_waves, pair_parts
from ...model.terms import Term, default_term
from ...model.waves import JWave
from ..common.charts.chart import NO_POINTS, THRESHOLDS, Chart, Layer, Ruler, segments
from ..common.charts.panel import Picture, key_html
from ..common.export.code import Data, Result, computed, linspace, value_code
from ..common.frame.jobs import pause_for_the_hand
from ..common.frame.refusals import in_words_of, or_refusal
from ..common.look import palette
from ..common.look.text import (
    briefly,
    general,
    power_of_ten,
    sentence,
    shortened,
    term_text,
    wave_text,
)
from .waves import part_text

_CURVE = Layer(palette.BLUE, 2.2)
_LEVELS = Layer(palette.VERMILION, 1.5, name="levels")
_SUM = Layer(palette.GREY, 6, opacity=0.4, behind=True, name="V in this wave")
_SPIKE = Layer(palette.BLUE, 4)
_COUNT = 6
_HIGHEST_L = 4  # of the waves on offer


def listed_waves(system: System, pair: Pair) -> list[JWave]:
    """List the waves of which there is a picture each: none unless the force depends on j."""
    is_by_j = isinstance(forms_of(system)[pair], ByJ)
    return j_waves(system, pair, range(_HIGHEST_L + 1)) if is_by_j else []


def usual_wave(system: System, pair: Pair) -> JWave | None:
    """Choose the lowest l that has a force, with the highest S and j."""
    waves = listed_waves(system, pair)
    return min(waves, key=lambda w: (not pair_parts(system, pair, w), w.l, -w.j), default=None)


def pair_pictures(
    system: System, pair: Pair, wave: JWave | None, is_dragged: bool
) -> Iterator[Picture]:
    """Yield the curve at once, then with its levels, and then with its scattering length.

    In a drag the bare curve is left out, or the levels would flicker. With a `wave`, the levels
    are those of its j and parity.
    """
    alone = Result(system.subsystem(pair), f"{value_code(system)}.subsystem({pair})")
    names = " and ".join(shortened(system.particles[n - 1].name, 14) for n in pair)
    energies, texts, title = np.zeros(0), list[str](), f"Potential of {names}"
    if wave is None:
        term, parts, has_s_wave = default_term(alone.value), dict[str, np.ndarray](), True
        lowest = tuple(Term.parse(term, alone.value).pair_wave) if alone.value.by_wave else None
        curve = computed(potential_curve, system, pair, wave=lowest)
        title += f", for l = 0 and S = {lowest[1]:g}" if lowest else ""
        label = "even" if system.space == 1 else "S"
    else:
        term, mixed = (
            j_text(wave.j, (-1) ** wave.l),
            waves_of_pair(alone.value, wave.j, (-1) ** wave.l),
        )
        curve, parts = _in_wave(system, pair, wave, mixed)
        title, label = f"{title} in {wave_text(wave)}", term_text(term)
        has_s_wave = wave.l == 0 or (mixed[0].l == 0 and "tensor" in parts)
    results: dict[str, Data] = {"": curve}

    def picture() -> Picture:
        caption = in_words_of({}, "\n".join(filter(None, dict.fromkeys(texts))))
        chart = _chart(title, system, curve.value, energies, parts)
        key = key_html(chart.legend, f"grey: {_SUM.name}") if parts else ""
        return Picture(chart, caption, dict(results), html=key)

    if contact := curve.value.attrs.get("contact"):
        units = system.units
        strength = f"{general(contact)} {units.energy} × {units.length}"
        texts.append(f"The spike stands for a delta function of the strength {strength}.")
    elif not (curve.value.any() or parts):
        texts.append(f"These two exert no force on each other{' in this wave' * bool(wave)}.")
        yield picture()
        return
    if not is_dragged:
        yield picture()
    levels = or_refusal(computed, bound_states, alone, term, count=_COUNT)
    if isinstance(levels, Result):
        results["levels"] = levels
        energies = levels.value.limit.values[levels.value.bound.values]
    texts += [levels] if isinstance(levels, str) else _level_texts(system, levels.value, label)
    yield picture()
    if system.space < 3 or not has_s_wave:  # which have no scattering length
        return
    if is_dragged:
        pause_for_the_hand()
    has_own_force = pair_parts(system, pair, wave) if wave else alone.value.potential
    if system.coulomb_strength(pair) and not has_own_force:
        texts.append("A bare Coulomb force has no scattering length.")
    elif any(table.curve.is_open for _, _, table in tables_of(alone.value)):
        texts.append("A scattering length needs a table that reaches its asymptote.")
    elif isinstance(length := or_refusal(computed, scattering_length, alone, term), str):
        texts.append(length)
    else:
        results["scattering"] = length
        texts += _length_texts(system, length.value)
    yield picture()


def _in_wave(
    system: System, pair: Pair, wave: JWave, mixed: list[JWave]
) -> tuple[Result[xr.DataArray], dict[str, np.ndarray]]:
    """Return the diagonal element in a wave and, unless the force is central there, its parts."""
    curves = [potential_curve(system, pair, wave=each) for each in mixed]
    r = max(
        (curve.r.values for curve in curves if curve.any()), key=max, default=curves[0].r.values
    )
    radii = linspace(float(r[0]), float(r[-1]), len(r))
    parts = {name: part(radii.value) for name, part in pair_parts(system, pair, wave).items()}
    curve = computed(potential_curve, system, pair, radii, wave=tuple(wave))
    return curve, parts if parts.keys() - {"central"} else {}


def _chart(
    title: str,
    system: System,
    curve: xr.DataArray,
    energies: np.ndarray,
    parts: dict[str, np.ndarray],
) -> Chart:
    """Show a well with some room above it, however high a core or deep a singularity."""
    r, V = curve.r.values, curve.values
    contact = curve.attrs.get("contact", 0)
    spike = math.copysign(max(4 * abs(energies).max(initial=0), abs(contact) / r[-1]), contact)
    outer = V[len(V) // 25 :]
    is_singular = V[0] < 1.5 * outer.min() < 0
    bottom = min(outer.min() if is_singular else V.min(), 1.3 * energies.min(initial=0), 0)
    bottom = min(bottom, spike) if contact else bottom
    tails = np.nan_to_num([part[len(r) // 5 :] for part in parts.values()], posinf=0, neginf=0)
    bottom = min(bottom, tails.min(initial=0))
    depth = -bottom if bottom < 0 else outer.max()
    top = max(min(V.max(), depth), V[V.argmin() :].max() if bottom < 0 else 0, 0.15 * depth)
    top = max(top, min(tails.max(initial=0), depth or np.inf))
    unseen = r[: len(r) // 4] if parts else r[:1]  # a tensor force binds below the diagonal
    allowed = [r[energy >= V] if (energy >= V).any() else unseen for energy in energies]
    if contact:  # its level lies all outside it
        top, allowed = max(top, spike), [r[: len(r) // 4]] * len(energies)
    inner, far = np.reshape([(radii[0], radii[-1]) for radii in allowed], (-1, 2)).T
    layers = {
        THRESHOLDS: segments(0, 0, r[-1], 0),
        replace(_LEVELS, colour=palette.INK) if parts else _LEVELS: segments(
            inner, energies, far, energies
        ),
        _SUM if parts else _CURVE: np.array([r, V.clip(-1e30, 1e29)]),
    }
    across = Ruler(f"r ({system.units.length})", 0, r[-1])
    if system.space == 1:  # either particle may be on the left
        across = Ruler(f"x ({system.units.length})", -r[-1], r[-1])
        layers = {
            layer: np.c_[[[-1], [1]] * points, [np.nan, np.nan], points]
            for layer, points in layers.items()
        }
    layers[_SPIKE] = segments(0, 0, 0, spike) if contact else NO_POINTS
    up = Ruler.around(f"V ({system.units.energy})", [bottom, top], 0.04)
    curves = [np.array([r, part.clip(-1e30, 1e29)]) for part in parts.values()]
    return Chart(title, across, up, curves, layers, legend=list(map(part_text, parts)))


def _level_texts(system: System, levels: xr.Dataset, wave: str) -> list[str]:
    unit, is_bound = system.units.energy, levels.bound.values
    if not is_bound.any():
        return [f"The pair has no bound {wave} level."]
    values = map(briefly, levels.limit.values[is_bound], levels.limit_error.values[is_bound])
    first = f"The lowest {_COUNT} " if is_bound.all() else ""
    texts = [sentence(f"{first}{wave} levels ({unit}): {'; '.join(values)}.")]
    if "table_error" in levels:
        error = power_of_ten(float(levels.table_error.max()), 2)
        texts.append(f"The table leaves them open by up to {error} {unit}.")
    return texts


def _length_texts(system: System, length: xr.Dataset) -> list[str]:
    a, effective_range = (
        f"{briefly(float(length[name]), float(length[name + '_error']))} {system.units.length}"
        for name in ("length", "effective_range")
    )
    warning = length.attrs.get("warning", "")
    for remark in table_remarks(system):  # these stand beside the table's controls
        warning = warning.replace(remark, "")
    of_range = f", effective range {effective_range}" * math.isfinite(length.effective_range)
    return [f"Scattering length {a}{of_range}.", sentence(warning.strip())]
