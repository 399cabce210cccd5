"""Reading a potential from a table of r and V, as people save them."""

import csv
import math
import os
import re
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from .checks import finite_number, whole_number
from .potentials import Tabulated

_LARGEST_FILE = 20_000_000  # bytes
_SEPARATORS = (";", "\t", "|", ",", " ")
# A spreadsheet's #N/A or #DIV/0! is a faulty value, not a comment.
_COMMENT = re.compile(r"^\s*(?:[!%]|```)|(?:^|(?<=[\d\s])(?<!DIV/0))[#!](?!N/A|[A-Z/0]{3,}[!?])|//")
# Fortran writes D for E, and drops the letter before a three-digit exponent.
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+))(?:[eEdD]([+-]?\d+)|([+-]\d{3}))?", re.ASCII
)
_NO_NUMBER = re.compile(r"[+-]?(nan|inf|n/a|#)", re.IGNORECASE)
_PLAIN_CHARACTERS = {code + 0xFEE0: code for code in range(33, 127)} | str.maketrans(
    "−–\xa0", "-- ", "\ufeff\x1a"
)  # the first are the full-width forms
_RADIUS = re.compile(r"(r|x|rho|rad\w*|dist\w*|sep\w*)(?![a-z])", re.IGNORECASE)
_ENERGY = re.compile(r"(v|u|e|pot\w*|energ\w*)(?![a-z])", re.IGNORECASE)

Row = tuple[int, list[str]]


def read_potential(
    path: str | os.PathLike[str],
    *,
    columns: tuple[int, int] | None = None,
    r_scale: float = 1.0,
    V_scale: float = 1.0,
) -> Tabulated:
    """A cubic spline through a text file's table of r and V, for `System(potential=...)`.

    Below the first radius V keeps its first value, and beyond the last it is zero. Commas,
    semicolons, tabs or spaces may part the columns. Decimal commas, Fortran's 1.0D-03, comments,
    a title, a header, blank rows and any order of r are all read.

    Parameters
    ----------
    columns
        Where r and V stand, counted from 1. Needed if there are more than two columns and the
        header does not name them.
    r_scale, V_scale
        Factors from the file's numbers to the system's units. Units in a header are not read.
    """
    scales = finite_number(r_scale, "r_scale", positive=True), finite_number(V_scale, "V_scale")
    name = Path(path).name
    lines = list(enumerate(_text(Path(path).expanduser()).splitlines(), 1))
    content = [(n, kept) for n, line in lines if (kept := _COMMENT.split(line)[0]).strip(' \t,;|"')]
    separator = max(
        _SEPARATORS, key=lambda s: sum(_is_data(_fields(line, s)) for _, line in content)
    )
    rows = [(number, _fields(line, separator)) for number, line in content]
    start = _first_data_row(rows)
    if len(rows) - start < 2:
        faulty = [(n, line.strip()) for n, line in content if _NUMBER.match(line.strip())]
        example = "; line {} reads {!r:.60}".format(*faulty[0]) if faulty else ""
        raise ValueError(
            f"{name} has fewer than two rows of numbers{example}. Each row needs r and V as plain "
            "numbers, such as -1234.5, parted by a comma, a semicolon, a tab or spaces."
        )
    header = next((line for _, line in reversed(lines[: rows[start][0] - 1]) if line.strip()), "")
    places = _places(name, rows[start], _fields(header.lstrip("#!%/ "), separator), columns)
    _require_one_layout(name, rows[start:])
    points = sorted((*_point(name, row, places), row[0]) for row in rows[start:])
    for (r, _, first), (again, _, second) in pairwise(points):
        if r == again:
            raise _problem(name, second, f"r = {r:g} is also on line {first}. Keep one of the two.")
    radii, values = ([point[k] * scale for point in points] for k, scale in enumerate(scales))
    if abs(values[-1]) > 0.01 * (abs(min(values)) if min(values) < 0 else max(values)):
        warnings.warn(
            f"{name} ends at r = {radii[-1]:g} with V = {values[-1]:g}, and beyond that V is taken "
            "as zero. Extend the table, or subtract V's value at infinity.",
            stacklevel=2,
        )
    return Tabulated(tuple(radii), tuple(values))


def _text(path: Path) -> str:
    if path.stat().st_size > _LARGEST_FILE:
        raise ValueError(f"{path.name} is larger than 20 MB, the limit. Thin out its rows.")
    content = path.read_bytes()
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError(f"{path.name} is not a text file. Save the table as CSV or plain text.")
    return text.translate(_PLAIN_CHARACTERS)


def _fields(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else re.sub("\t+", "\t", line)
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    fields = [field.strip().strip("'") for field in fields]
    filled = [at for at, field in enumerate(fields) if field]
    return fields[filled[0] : filled[-1] + 1] if filled else []


def _is_data(fields: list[str]) -> bool:
    is_split = not any(re.search(r"\d;\s*[+-]?\d", field) for field in fields)
    return is_split and sum(bool(_NUMBER.fullmatch(field)) for field in fields) >= 2


def _first_data_row(rows: Sequence[Row]) -> int:
    """A row that begins with a number is data if it touches the table, so none is lost unsaid."""

    def is_plain(fields: list[str]) -> bool:
        return len(fields) > 1 and all(map(_NUMBER.fullmatch, fields))

    start = next((at for at, (_, fields) in enumerate(rows) if is_plain(fields)), None)
    if start is None:
        start = next((at for at, (_, fields) in enumerate(rows) if _is_data(fields)), len(rows))
    while 0 < start < len(rows) and len(above := rows[start - 1][1]) <= len(rows[start][1]):
        is_count = len(above) == 1 and above[0].isdecimal() and int(above[0]) == len(rows) - start
        if is_count or not _is_faulty_data(above, len(rows[start][1])):
            break
        start -= 1
    return start


def _is_faulty_data(fields: list[str], width: int) -> bool:
    """Not a title: it begins with a number, or has the table's width and a value in it."""
    values = [field for field in fields if _NUMBER.fullmatch(field)]
    is_title = all(map(str.isdecimal, values)) and not _NO_NUMBER.match(fields[0])  # "Table 2"
    return bool(_NUMBER.match(fields[0]) or (values and len(fields) == width and not is_title))


def _places(name: str, first: Row, header: list[str], columns: object) -> list[int]:
    number, fields = first
    if columns is not None:
        if not isinstance(columns, tuple | list) or len(columns) != 2 or columns[0] == columns[1]:
            raise ValueError(
                f"columns={columns!r} is not two different columns. Write it like (1, 3)."
            )
        return [whole_number(column, "column", 1) - 1 for column in columns]
    named = [
        [at for at, text in enumerate(header) if kind.match(text)] for kind in (_RADIUS, _ENERGY)
    ]
    if len(header) == len(fields) and [len(found) for found in named] == [1, 1]:
        return [found[0] for found in named]
    if sum(bool(_NUMBER.fullmatch(field)) for field in fields) > 2:
        raise _problem(
            name,
            number,
            f"there are {len(fields)} columns. Say which hold r and V, as in columns=(1, 2). If "
            "these commas are decimal commas, save the file with semicolons between the columns.",
        )
    return [0, 1]


def _require_one_layout(name: str, rows: Sequence[Row]) -> None:
    numbers = [(n, [field for field in fields if _NUMBER.fullmatch(field)]) for n, fields in rows]
    marks = {mark: n for n, fields in reversed(numbers) for mark in ".," if mark in "".join(fields)}
    if len(marks) > 1:
        raise _problem(
            name,
            max(marks.values()),
            "the numbers use both a point and a comma. Use one decimal mark, and no mark between "
            "thousands.",
        )
    usual = max(len(numbers[0][1]), len(numbers[1][1]))
    for number, fields in numbers:
        if len(fields) > usual:
            raise _problem(
                name, number, f"it has {len(fields)} numbers, and the first rows {usual}."
            )


def _point(name: str, row: Row, places: list[int]) -> tuple[float, float]:
    number, fields = row
    values = []
    for symbol, place in zip("rV", places, strict=True):
        text = fields[place] if place < len(fields) else ""
        match = _NUMBER.fullmatch(text)
        value = match and float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
        if value is None or not math.isfinite(value):
            cause = f"{text[:40]!r} is not a finite number" if text else "a value is missing"
            raise _problem(
                name, number, f"for {symbol}, {cause}. Correct it, or begin the line with #."
            )
        values.append(value)
    if values[0] < 0:
        raise _problem(
            name, number, f"r = {values[0]:g} is negative. If V comes first, pass columns=(2, 1)."
        )
    return values[0], values[1]


def _problem(name: str, line: int, cause: str) -> ValueError:
    return ValueError(f"{name}, line {line}: {cause}")
