"""The map of the chosen row over two of its angles."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from ...harmonics.angles import basis_angles, from_angles
from ...harmonics.values import evaluate
from ..common.code import Source, Spaced, value_code
from ..common.layout import choose, column, heading, note, row, show
from ..common.maps import AngleMap, angle_label, plot_map
from ..common.results import Result, code_of
from ..common.slider import Slider
from ..common.text import general, symbol_text
from ..common.wiring import Wiring
from .listing import Listing, Member

_CELLS = 72
_MOST_NUMBERS = 4_000_000  # harmonics times points, in one piece
_MOST_HELD_SHOWN = 6


@dataclass(frozen=True, eq=False)
class MapRequest:
    """A row, with the angles that are wanted as axes and the values of others, in radians."""

    listing: Listing
    selected: int
    angles: tuple[str, ...] | None
    held: Mapping[str, float]
    part: str


@dataclass(frozen=True, eq=False)
class HarmonicMap:
    """Complex values over two angles, and the `limits` of every angle, in radians."""

    request: MapRequest
    values: Result[xr.DataArray]
    held: dict[str, float]
    limits: dict[str, tuple[float, float]]

    @property
    def shown(self) -> xr.DataArray:
        """The real or the imaginary part, without rounding noise. A circle is drawn as a band."""
        values = self.values.value
        if values.ndim == 1:
            values = values.expand_dims({"band": np.radians([0.25, 0.75])}, axis=1)
        part = values.real if self.request.part == "real" else values.imag
        return part.where(abs(part) > 1e-12 * abs(values).max(), 0)

    @property
    def labels(self) -> list[str]:
        """The titles of the axes. With the first vector along z, theta2 is their angle."""
        between = {"theta2": "angle between ξ₁ and ξ₂ (degrees)"} if self._is_aligned else {}
        return [between.get(str(dim)) or angle_label(dim) for dim in self.shown.dims]

    @property
    def held_text(self) -> str:
        """The other angles."""
        held = [f"{symbol_text(name)} = {np.degrees(a):.0f}°" for name, a in self.held.items()]
        more = ", …" if len(held) > _MOST_HELD_SHOWN else ""
        return f"At {', '.join(held[:_MOST_HELD_SHOWN])}{more}." if held else ""

    @property
    def _is_aligned(self) -> bool:
        return self.held.get("theta1") == 0 and self.request.listing.spec.tree is not None

    def plot(self, axes: Any) -> None:
        """Draw on matplotlib's axes."""
        plot_map(axes, self.shown, f"{self.request.part} part", self.labels)
        axes.set_title(f"Row {self.request.selected}", size=10)


def map_of(request: MapRequest) -> HarmonicMap:
    """Over the wanted angles if the basis has them, and else over the two that show most."""
    member = request.listing.member(request.selected)
    harmonics = member.harmonics.value
    angles = basis_angles(harmonics)
    ends = zip(angles.low.values.tolist(), angles.high.values.tolist(), strict=True)
    limits = dict(zip(angles.angle.values.tolist(), ends, strict=True))
    usual = {name: float(np.radians(35 + 7 * (n % 5))) for n, name in enumerate(limits)}
    if "L" in harmonics.coords and not harmonics.L.any() and "theta2" in limits:
        # With L = 0 only the angles between the vectors matter.
        usual["theta1"], best = 0.0, [next(n for n in limits if n.startswith("alpha")), "theta2"]
    else:
        nodes = angles.nodes.values.max(axis=0)
        richest = np.argsort(-np.where(nodes < 0, 0.5, nodes), kind="stable")[:2]
        best = [list(limits)[n] for n in sorted(richest)]
    wanted = request.angles if request.angles and set(request.angles) <= set(limits) else best
    held = {name: request.held.get(name, usual[name]) for name in limits if name not in wanted}
    grid = {name: _cell_centres(*limits[name]) for name in wanted}
    return HarmonicMap(request, _values(member, grid, held), held, limits)


def _cell_centres(low: float, high: float) -> Spaced:
    half = (high - low) / (2 * _CELLS)
    return Spaced(low + half, high - half, _CELLS)


def _values(
    member: Member, grid: dict[str, Spaced], held: dict[str, float]
) -> Result[xr.DataArray]:
    harmonics, weights = member.harmonics.value, member.weights
    axes = {name: spaced.values for name, spaced in grid.items()}
    points, piece = from_angles(harmonics, axes | held), _MOST_NUMBERS // _CELLS**2
    pieces = (slice(start, start + piece) for start in range(0, len(weights), piece))
    total = sum(evaluate(harmonics.isel(harmonic=p), points).values @ weights[p] for p in pieces)
    where = Source(code_of(from_angles, member.harmonics, grid | held))
    terms = f"{code_of(evaluate, member.harmonics, where)} * {value_code(weights)}"
    code = f"({terms}).sum('harmonic').reset_coords(drop=True)"
    return Result(xr.DataArray(total, axes, list(axes), "Y"), code)


class MapPanel:
    """The map, a list for each of its axes, and a slider for any other angle."""

    map: HarmonicMap

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._cells, self._title, self._caption = AngleMap(230), heading(), note()
        self._axes = [w.Dropdown(description="Across"), w.Dropdown(description="Up")]
        part = w.Dropdown(options=["real", "imaginary"], description="Part")
        self._other = w.Dropdown(description="Hold")
        self._slider = Slider(wiring, self._hold, readout=True)
        self._holding = row(self._other, self._slider.box)
        wiring.bind(part, "part")
        for which, control in enumerate(self._axes):
            wiring.on(control, partial(self._set_axis, which))
        wiring.on(self._other, lambda _: self._draw(self.map))
        covers = [self._cells.figure, self._caption]
        self._task = wiring.task("Mapping the harmonic", covers=covers)
        choices = row(*self._axes, part)
        self.box = column(self._title, self._cells.figure, self._caption, choices, self._holding)

    def start(self, request: MapRequest) -> None:
        """Map a row."""
        self._request = request
        self._task.run(partial(map_of, request), self._draw)

    def _set_axis(self, which: int, name: str) -> None:
        angles = list(self.map.shown.dims)
        if name == angles[1 - which]:
            angles.reverse()
        angles[which] = name
        self._wiring.assign(angles=angles)

    def _hold(self, degrees: int) -> None:
        self._wiring.assign(held={**self._request.held, self._other.value: np.radians(degrees)})

    def _draw(self, found: HarmonicMap) -> None:
        self.map, values = found, found.shown
        self._cells.draw(values, found.labels)
        self._title.value = f"Map of row {found.request.selected}"
        top = float(abs(values).max())
        scale = f"Blue −{general(top, 3)} to red {general(top, 3)}; lines are nodes."
        held = found.held_text.replace(" = ", "&nbsp;=&nbsp;")
        self._caption.value = f"{scale if top > 1e-10 else 'This part is zero here.'} {held}"
        for control, dim in zip(self._axes, values.dims, strict=True):
            show(control, len(found.limits) > 1)
            if dim in found.limits:
                choose(control, [(symbol_text(name), name) for name in found.limits], dim)
        show(self._holding, bool(found.held))
        if found.held:
            other = self._other.value if self._other.value in found.held else next(iter(found.held))
            choose(self._other, [(symbol_text(name), name) for name in found.held], other)
            low, high = (round(np.degrees(end)) for end in found.limits[other])
            self._slider.place(round(np.degrees(found.held[other])), low, high, "at (°)")
