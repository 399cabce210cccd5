"""The panels on the chosen level. To add one, write a function like these and list it in `DETAILS`.

Each runs in the background and returns a `Picture`, or None where it has no meaning. If the
library refuses a call, the panel shows the reason. A picture's `results` go into the widget's
`data` and `code`, and its chart into `figure()`.
"""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from ...dynamics.light.transitions import transitions
from ...dynamics.observables.distances import mean_value, pair_distribution
from ...dynamics.observables.moments import multipole_moments
from ...dynamics.observables.shares import wave_shares
from ...dynamics.observables.triangle import shape_density
from ...dynamics.observables.wave_functions import harmonic_weights
from ...model.system import Pair, System, kinds_of_pair
from ...model.terms import Term, orbit_text
from ...model.waves import JWave, momentum_text
from ..common.charts.chart import THRESHOLDS, Chart, Layer, Ruler, segments
from ..common.charts.panel import Picture, key_html
from ..common.export.code import Result, computed, linspace
from ..common.look import palette
from ..common.look.text import (
    briefly,
    general,
    html_table,
    power_of_ten,
    rounded,
    sentence,
    shortened,
    superscript,
    wave_text,
)
from ..common.views.term_view import is_in_harmonics
from .ladder import Level, level_text
from .triangle import plot_triangle, triangle_html

_BARS = Layer(palette.BLUE, 5)
_ABOVE = Layer(palette.VERMILION, 1.5, name="all above K")
STEPS, _STEP_MARKS = Layer(palette.BLUE, 1.5), Layer(palette.BLUE, 30, "circle")

# So much fits a small chart.
_MOST_PAIRS, _MOST_DEGREES, _MOST_TICKS, _LEAST_WEIGHT = 4, 25, 8, 1e-9
_OUTSIDE = 0.02  # the probability beyond the picture of the radial functions
_UNBOUND = re.compile(r"State \d+ of \S+ is not bound\. ?")  # never one that can be chosen


@dataclass(frozen=True)
class ChosenLevel:
    """A level among the finished `levels` of its term, and any `pair` that the user has chosen."""

    system: System
    levels: Result[xr.Dataset]
    level: Level
    pair: Pair | None

    @property
    def state(self) -> Result[xr.Dataset]:
        """The level alone, as the library's observables take it."""
        n = self.level[1]
        return Result(self.levels.value.isel(state=n), f"{self.levels.code}.isel(state={n})")

    @property
    def J(self) -> float | None:
        return Term.parse(self.level[0], self.system).J


def _or_zero(value: float, error: float) -> str:
    """Write a number, or a plain 0 for one that is mere rounding."""
    digits = 5 if error <= 0.5e-5 * abs(value) else 3
    return "0" if abs(value) <= error < _LEAST_WEIGHT else briefly(value, error, digits)


def shares(chosen: ChosenLevel) -> Picture | None:
    if chosen.J is None:
        return None
    result, state = computed(wave_shares, chosen.state), chosen.state.value
    rows, on_paper = [], []
    for L, S in zip(
        state.coupling_L.values.tolist(), state.coupling_S.values.tolist(), strict=True
    ):
        one = result.value.sel(L=L, S=S)
        share, error = 100 * float(one.probability), 100 * float(one.probability_error)
        name = superscript(f"{2 * S + 1:g}") + orbit_text(L)
        percent = _or_zero(share, error)
        bar = f'<div class="hw-bar" style="width:{share:.1f}%"></div>'
        rows.append([name, L, momentum_text(S), percent + bar])
        on_paper.append(f"{name} {percent} %.")
    results, caption = {"shares": result}, ""
    if len(chosen.system.particles) == 2 and chosen.J >= 1 and any(chosen.system.charges):
        moments = results["moments"] = computed(multipole_moments, chosen.state)
        Q, error = float(moments.value.quadrupole), float(moments.value.quadrupole_error)
        caption = f"Quadrupole moment: {_or_zero(Q, error)} e {chosen.system.units.length}²."
    table = f'<div class="hw-shares">{html_table(["", "L", "S", "share (%)"], rows)}</div>'
    title = f"Shares of {level_text(chosen.level)}"
    return Picture(None, caption, results, title, table, None, " ".join([*on_paper, caption]))


def radial_functions(chosen: ChosenLevel) -> Picture | None:
    """Draw r times the radial function of each wave of two bodies. `levels` holds them already."""
    system, state = chosen.system, chosen.state.value
    if chosen.J is None or len(system.particles) > 2:
        return None
    root = np.sqrt(system.reduced_mass((1, 2)))
    r, u = state.R.values / root, np.sqrt(root) * state.radial.isel(stage=-1).values.T
    inside = np.cumsum((u**2).sum(axis=0) * np.gradient(r))
    far = rounded(float(np.interp((1 - _OUTSIDE) * inside[-1], inside, r)), 2)
    shown = slice(np.searchsorted(r, far) + 1)
    couplings = zip(state.coupling_L.values.tolist(), state.coupling_S.values.tolist(), strict=True)
    waves = [JWave(L, S, chosen.J) for L, S in couplings]
    names = [wave_text(wave) for wave in waves]
    if [wave.l for wave in waves] == [0, 2]:
        names = [f"u, in {names[0]}", f"w, in {names[1]}"]
    length = system.units.length
    across, up = Ruler(f"r ({length})", 0, far), Ruler.around(f"r ψ (1/√{length})", u[:, shown])
    curves, axis = [np.array([r, each])[:, shown] for each in u], segments(0, 0, far, 0)
    title = f"Waves of {level_text(chosen.level)}"
    return Picture(
        Chart(title, across, up, curves, {THRESHOLDS: axis}, (), names), html=key_html(names)
    )


def shapes(chosen: ChosenLevel) -> Picture | None:
    if len(chosen.system.particles) != 3 or chosen.system.space == 1:
        return None
    shape, title = computed(shape_density, chosen.state), f"Shapes of {level_text(chosen.level)}"
    caption = "Centre: equilateral. Corners: a pair meets. Sides: all three on a line."
    if abs(float(shape.value.total) - 1) > 0.1:  # the density's integral on the grid
        caption += " The state has finer detail than this grid shows."
    plot = partial(plot_triangle, shape=shape.value, system=chosen.system, title=title)
    return Picture(None, caption, {"shape": shape}, title, triangle_html(shape.value), plot)


def distances(chosen: ChosenLevel) -> Picture:
    system, state = chosen.system, chosen.state
    pairs = [chosen.pair] if chosen.pair else list(kinds_of_pair(system))[:_MOST_PAIRS]
    distance = Result(lambda r: r, "lambda r: r")
    means = {pair: computed(mean_value, state, pair, distance) for pair in pairs}
    far = rounded(2.6 * max(float(mean.value.value) for mean in means.values()), 2)
    results: dict[str, Result[xr.Dataset]] = {}
    curves, names = [], []
    for (i, j), mean in means.items():
        density = computed(pair_distribution, state, (i, j), linspace(0.0, far, 121))
        results |= {f"mean_{i}_{j}": mean, f"pair_{i}_{j}": density}
        curves.append(np.array([density.value.r, density.value.density]))
        value = mean.value.limit if np.isfinite(mean.value.limit) else mean.value.value
        who = "–".join(shortened(system.particles[n - 1].name, 8) for n in (i, j))
        names.append(f"{who}: mean {briefly(float(value), float(mean.value.limit_error))}")
    across = Ruler(f"distance ({system.units.length})", 0, far)
    up = Ruler("probability density", 0, 1.05 * max(float(curve[1].max()) for curve in curves))
    chart = Chart(f"Distances in {level_text(chosen.level)}", across, up, curves, legend=names)
    return Picture(chart, results=results, html=key_html(names))


def weights_by_K(chosen: ChosenLevel) -> Picture | None:
    if len(chosen.system.particles) == 2:
        return None
    weights = computed(harmonic_weights, chosen.state)
    shown = weights.value.isel(degree=slice(_MOST_DEGREES))
    K, share, above = shown.degree.values, shown.weight_by_K.values, shown.weight_above.values
    least = max(min(share[share > 0].min() / 3, 1e-2), _LEAST_WEIGHT)
    layers = {
        _BARS: segments(K, least, K, share.clip(least)),
        _ABOVE: np.array([K, np.where(above > least, above, np.nan)]),
    }
    up = Ruler("probability", least, 1.5, log=True)
    chart = Chart("Weights by K", Ruler("K", K[0] - 1.5, K[-1] + 1.5), up, layers=layers)
    caption = f"K = {K[0]} holds {general(100 * share[0], 3)} %. The line is all that lies above K"
    if above[-1] > _LEAST_WEIGHT:
        caption += f": {power_of_ten(float(above[-1]), 2)} above {K[-1]}"
    return Picture(chart, caption + ".", {"weights": weights})


def convergence(chosen: ChosenLevel) -> Picture | None:
    state = chosen.state.value
    if state.sizes.get("cutoff", 0) <= 2:
        return None
    x, energies = state.cutoff.values, state.energy_at.values
    miss = abs(energies - (float(state.limit) if np.isfinite(state.limit) else energies[-1]))
    points = np.array([x, miss])[:, miss > 0]
    across = Ruler.around("K up to", x, 0.08)
    if not is_in_harmonics(state):
        sizes, stride = state.get("gaussians_at", state.cutoff).values, 1 + len(x) // _MOST_TICKS
        names = {float(n): "" if n % stride else str(size) for n, size in enumerate(sizes)}
        label = "Gaussians" if "gaussians_at" in state.coords else "refinement"
        across = replace(across, label=label, names=names)
    up = Ruler.around(f"miss ({state.energy.units})", points[1], 0.1, log=True)
    chart = Chart("Convergence", across, up, layers={STEPS: points, _STEP_MARKS: points})
    return Picture(chart, "How far each step lay from the best value.")


DETAILS = (shares, radial_functions, shapes, distances, weights_by_K, convergence)


def transition_table(system: System, lower: str, upper: str, count: int) -> Result[xr.Dataset]:
    """One table serves all levels of two terms. It is converged, whatever the cut-off."""
    return computed(transitions, system, lower, upper, count=count)


def transition_picture(table: Result[xr.Dataset], lower: Level, upper: Level) -> Picture:
    caption = f"{level_text(lower)} → {level_text(upper)}"
    if rule := table.value.attrs.get("forbidden"):
        caption += f" is forbidden. {rule}"
    else:
        line = table.value.isel(initial=lower[1], final=upper[1])
        energy, strength, rate = (
            briefly(float(line[name]), float(line[f"{name}_error"]))
            for name in ("energy", "oscillator_strength", "rate")
        )
        warning = sentence(_UNBOUND.sub("", table.value.attrs.get("warning", "")))
        caption += (
            f": photon energy {energy} {line.energy.units}, oscillator strength {strength}, decay "
            f"rate {rate} per second. {warning}"
        )
    return Picture(None, caption.strip(), {"transition": table})
