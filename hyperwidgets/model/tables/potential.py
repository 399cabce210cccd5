"""Reading a potential from a table of r and V."""

import os
import re
from pathlib import Path

import numpy as np

from ..checks import finite_number, one_of
from ..potentials import Tabulated
from ..remarks import warn
from .cells import LARGEST_FILE, Row, problem
from .table import Quantity, Table, read_table

_RADIUS = Quantity("r", re.compile(r"(r|x|rho|rad\w*|dist\w*|sep\w*)(?![a-z])", re.IGNORECASE))
_ENERGY = Quantity("V", re.compile(r"(v|u|e|pot\w*|energ\w*)(?![a-z])", re.IGNORECASE))
_LAMMPS_PARAMETERS = re.compile(r"\s*N\s+\d+(\s|$)")

_NEGLIGIBLE_END = 0.01  # of the well's depth
_TAIL_POWER = 6  # of 1/r, by which the rest of a tail is estimated
_WALL_HEIGHT = 3  # well depths, from which the start of a table is taken for a wall
_MISFIT = 3  # times the steps of V nearby, from which a first row is no point of the curve


def read_potential(
    path: str | os.PathLike[str],
    *,
    columns: tuple[int | str, int | str] | None = None,
    r_scale: float = 1.0,
    V_scale: float = 1.0,
    zero: str | float | None = None,
    wall: str = "flat",
    block: int | str | None = None,
) -> Tabulated:
    """A smooth curve through a text file's table of r and V, for `System(potential=...)`.

    Commas, semicolons, tabs or spaces may part the columns. Decimal commas, Fortran's 1.0D-03,
    comments, titles, keywords, blank cells, any order of r, and the layouts of pandas, LAMMPS and
    Duo are all read. Zeros that stand for the top of a wall are left out. Beyond the last radius
    V is zero.

    Parameters
    ----------
    columns
        The headings of r and V, or their places counted from 1. Needed if there are more than two
        columns and the headings leave a doubt.
    r_scale, V_scale
        Factors from the file's numbers to the system's units. Units in a heading are not read.
    zero
        The asymptote, which is subtracted: a number in the file's unit, or "tail" for the value
        at the largest r.
    wall
        Below the first radius V is "flat", or "continued" as an exponential.
    block
        Which of several tables in the file: its number from 1, or a keyword above it.
    """
    file = Path(path).expanduser()
    with file.open("rb") as stream:
        content = stream.read(LARGEST_FILE + 1)
    return potential_from_bytes(
        content,
        file.name,
        columns=columns,
        r_scale=r_scale,
        V_scale=V_scale,
        zero=zero,
        wall=wall,
        block=block,
    )


def potential_from_bytes(
    content: bytes,
    name: str,
    *,
    columns: tuple[int | str, int | str] | None = None,
    r_scale: float = 1.0,
    V_scale: float = 1.0,
    zero: str | float | None = None,
    wall: str = "flat",
    block: int | str | None = None,
) -> Tabulated:
    """As `read_potential`, for the content of an upload. `name` is for messages."""
    r_scale = finite_number(r_scale, "r_scale", positive=True)
    V_scale = finite_number(V_scale, "V_scale")
    if columns is not None and (not isinstance(columns, tuple | list) or len(columns) != 2):
        raise ValueError(f"columns={columns!r} is not two columns. Write (1, 3) or ('r', 'E').")
    table = read_table(content, name, (_RADIUS, _ENERGY), columns, block)
    places = _places(table) if columns is None else table.places_of(columns)
    rows, (r, V) = table.numbers("rV", places)
    with np.errstate(over="ignore", invalid="ignore"):  # Tabulated refuses what is not finite
        _require_no_stray_first_row(name, rows, places[0], r, V)
        order = _rising_order(name, rows, r)
        r, V = _without_placeholders(name, r[order], V[order])
        potential = Tabulated(r * r_scale, (V - _asymptote(zero, V)) * V_scale, wall)
    _warn_of_a_lone_zero(name, r, V)
    if zero is None:
        _warn_of_a_step_at_the_end(name, potential)
    elif zero == "tail":
        _warn_of_a_rising_tail(name, r, V)
    return potential


def _places(table: Table) -> list[int]:
    radii, energies = table.announced(_RADIUS), table.announced(_ENERGY)
    if len(radii) == len(energies) == 1:
        return [*radii, *energies]
    if table.has_index and any(_LAMMPS_PARAMETERS.match(row.text) for row in table.above[-2:]):
        return [1, 2] if table.width > 2 else [0, 1]
    places = table.numeric_places
    if len(places) == 3 and table.has_index and table.headings[:1] == [""]:
        places = places[1:]
    if len(places) != 2:
        raise table.ambiguity((_RADIUS, _ENERGY))
    return places


def _asymptote(zero: object, V: np.ndarray) -> float:
    if zero is None:
        return 0.0
    if isinstance(zero, str):
        one_of(zero, "zero", ["tail"])
        return V[-1]
    return finite_number(zero, "zero")


def _rising_order(name: str, rows: list[Row], r: np.ndarray) -> np.ndarray:
    if r.min() < 0:
        cause = f"r = {r.min():g} is negative. If V comes first, pass columns=(2, 1)."
        raise problem(name, rows[r.argmin()].line, cause)
    order = np.argsort(r, kind="stable")
    repeats = np.flatnonzero(np.diff(r[order]) == 0)
    if repeats.size:
        first, second = order[repeats[0] : repeats[0] + 2]
        cause = f"r = {r[first]:g} is also on line {rows[first].line}. Keep one of the two."
        raise problem(name, rows[second].line, cause)
    return order


def _require_no_stray_first_row(
    name: str, rows: list[Row], place: int, r: np.ndarray, V: np.ndarray
) -> None:
    """A line of counts or masses looks like a point, but does not lie on the others' curve."""
    steps = np.diff(r[1:])
    if len(r) < 4 or not ((steps > 0).all() or (steps < 0).all()) or r[0] == 0 or V[0] == 0:
        return
    order = 1 + np.argsort(r[1:])
    radii, values = r[order], V[order]
    if r[0] < radii[0]:  # a wall may rise by any amount, but it does not turn round
        is_whole = [row.cells[place].isdecimal() for row in rows]
        stands_apart = radii[0] - r[0] > _MISFIT * (radii[1] - radii[0])
        turns_round = V[0] < values[0] > values[1] and values[0] == values.max()
        is_stray = turns_round and (stands_apart or (is_whole[0] and not any(is_whole[1:])))
    else:
        at = int(np.searchsorted(radii, r[0]))
        nearby = values[max(at - 3, 0) : at + 2]
        allowed = _MISFIT * np.ptp(nearby) + _NEGLIGIBLE_END * abs(values[-1] - values.min())
        is_next_in_line = steps[0] < 0 and 0 < r[0] - radii[-1] < _MISFIT * -steps[0]
        is_stray = not is_next_in_line and abs(V[0] - np.interp(r[0], radii, values)) > allowed
    if is_stray:
        raise problem(
            name,
            rows[0].line,
            f"{rows[0].text.strip()!r:.60} does not lie on the curve of the rows below it. If it "
            "holds counts or masses, begin the line with #; if it is a point, move it down a line.",
        )


def _without_placeholders(name: str, r: np.ndarray, V: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop the first rows if they are zeros that stand for values too large to write."""
    start = int(np.argmax(V != 0))
    rest = V[start:]
    if start == 0 or len(rest) < 3:
        return r, V
    depth, height = rest[-1] - rest.min(), rest[0] - rest[-1]
    is_wall = rest[0] == rest.max() and height > _WALL_HEIGHT * depth
    falls_off = abs(rest[0]) == abs(rest).max() and abs(rest[0]) > abs(rest[1]) > abs(rest[2])
    if (is_wall and depth > 0) or (falls_off and start == 1 and r[0] == 0):
        return r[start:], rest
    if falls_off and rest[0] > 0:
        warn(
            f"{name} has V = 0 up to r = {r[start - 1]:g}, and then jumps to {rest[0]:g}. If those "
            "zeros only stand for the top of a wall, delete their rows."
        )
    return r, V


def _warn_of_a_lone_zero(name: str, r: np.ndarray, V: np.ndarray) -> None:
    """Programs write 0 for a point that failed. Its neighbours then go on as if it were absent."""
    for at in 2 + np.flatnonzero((V[2:-2] == 0) & (V[1:-3] != 0) & (V[3:-1] != 0)):
        around = V[at + np.array([-2, -1, 1, 2])]
        if abs(around).min() > max(np.ptp(around), _NEGLIGIBLE_END * (V[-1] - V.min())):
            warn(
                f"{name} has V = 0 at r = {r[at]:g}, between {around[1]:g} and {around[2]:g}. If "
                "that stands for a missing value, delete its row."
            )
            return


def _warn_of_a_rising_tail(name: str, r: np.ndarray, V: np.ndarray) -> None:
    rest = (V[-1] - V[-2]) / (r[-1] - r[-2]) * r[-1] / _TAIL_POWER
    # A last row far beyond the others is the asymptote itself.
    if r[-1] < 1.5 * r[-2] and rest > _NEGLIGIBLE_END * (V[-1] - V.min()) > 0:
        warn(
            f"{name} still rises at its last row, r = {r[-1]:g}, so the asymptote may lie some "
            f'{rest:.1g} above what zero="tail" takes for it. Extend the table.'
        )


def _warn_of_a_step_at_the_end(name: str, potential: Tabulated) -> None:
    V = np.array(potential.V)
    if V.min() < 0:
        scale = -V.min()
    elif V.min() < V[-1]:
        scale = V[-1] - V.min()
    else:  # a repulsive curve; its top says nothing if it has levelled off above zero
        has_levelled_off = V[len(V) // 2] < 2 * V[-1]
        scale = V[-1] if has_levelled_off else V.max()
    if abs(V[-1]) > _NEGLIGIBLE_END * scale:
        warn(
            f"{name} ends at r = {potential.r[-1]:g} with V = {V[-1]:g}, and beyond that V is "
            'taken as zero. If that value is the asymptote, pass zero="tail"; if not, extend the '
            "table."
        )
