"""The rows of a force by wave: their list, and the controls that choose, name, add and remove."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w

from ...model.forms.non_central import InWaves, NonCentral, is_named
from ...model.system import Pair, System, forms_of, j_waves
from ...model.waves import JWave
from ...runtime.checks import Refusal
from ..common.frame.frame import Frame
from ..common.look import ui
from ..common.look.text import html_table, html_text, quiet_html, shortened, wave_text
from .fields import form_name

_MOST_ROWS = 24
_LISTED_WAVES = 4
_NAMES = "Write 1S0, 3S1-3D1 or 2P3/2, or a group: 3P, D, 1even, odd, all"


def part_text(part: str) -> str:
    return part.replace("_", "-")


def row_of(wave: JWave, table: InWaves) -> int | None:
    """Return the number of the row that a wave takes."""
    return next((n for n, names in enumerate(table.parts) if is_named(wave, names)), None)


def waves_in_row(system: System, pair: Pair, row: int) -> list[JWave]:
    """List the low waves that take a row of a pair's force; none if it has no rows."""
    table = forms_of(system)[pair]
    waves = j_waves(system, pair) if type(table) is InWaves else []
    return [wave for wave in waves if row_of(wave, table) == row]


def _with_another_row(system: System, pair: Pair) -> tuple[InWaves, int]:
    """Give the lowest waves that have no row of their own one, with the force that they have.

    Waves that a tensor force would mix stay together. Return the table and the new row's number.
    """
    table, waves = forms_of(system)[pair], j_waves(system, pair)
    rows = list(table.parts.items())
    for wave in waves:
        mixed = [o for o in waves if (o.S, o.j, o.l % 2) == (wave.S, wave.j, wave.l % 2)]
        taken = {row_of(each, table) for each in mixed}
        at = row_of(wave, table)
        if len(taken) == 1 and (at is None or len(waves_in_row(system, pair, at)) > len(mixed)):
            at = len(rows) if at is None else at
            rows.insert(at, ("-".join(map(str, mixed)), table.rule(*wave)))
            return InWaves(rows), at
    raise Refusal("Every low wave has a row of its own. Rename one of them.")


def _force_text(force: Any) -> str:
    if isinstance(force, NonCentral):
        return " + ".join(map(part_text, force.parts)) or form_name(None)
    return form_name(force)


class WaveRows(w.Box):
    """Shows and sets its frame's `row`, beside that row's list of `forms`. Calls `take(table)`."""

    def __init__(self, frame: Frame, take: Callable[[InWaves], None], forms: w.Dropdown) -> None:
        self._frame, self._take = frame, take
        self._rows: list[tuple[str, Any]] = []
        self._list = ui.html("hw-scroll", "hw-long", "hw-waves")
        self._chooser = frame.on(ui.dropdown("Edit row"), lambda row: frame.assign(row=row))
        self._names = frame.on(ui.text_box("Waves", 190, _NAMES), self._rename, keep=True)
        self._add = frame.on(ui.button("Add row", "Add a row for the next wave"), self._add_row)
        self._remove = frame.on(ui.button("Remove row"), self._remove_row)
        rule = ui.note(html_text(f"A wave takes the first row that names it. {_NAMES}."))
        controls = ui.row(self._chooser, self._add, self._remove), ui.row(self._names, forms)
        super().__init__([self._list, *controls, rule], _dom_classes=["hw-column"])

    def draw(self, table: InWaves | None) -> None:
        if table is not None:
            self._fill(table)
        ui.show(self, table is not None)  # last, so that nothing typed in it is overwritten

    def _fill(self, table: InWaves) -> None:
        frame, lines = self._frame, []
        self._rows = list(table.parts.items())
        for at, (names, force) in enumerate(self._rows):
            waves = [wave_text(wave) for wave in waves_in_row(frame.system, frame.pair, at)]
            listed = ", ".join(waves[:_LISTED_WAVES]) + ", …" * (len(waves) > _LISTED_WAVES)
            cells = [str(at + 1), html_text(shortened(names, 20)), _force_text(force)]
            cells = [f"<b>{cell}</b>" if at == frame.row else cell for cell in cells]
            lines.append([*cells, listed or quiet_html("no wave of this pair")])
        self._list.value = html_table(["row", "waves", "force", "acts in"], lines)
        ui.put(self._chooser, frame.row, [(str(at + 1), at) for at in range(len(lines))])
        ui.put(self._names, self._rows[frame.row][0])
        self._add.disabled, self._remove.disabled = len(lines) >= _MOST_ROWS, len(lines) == 1

    def _rename(self, typed: str) -> None:
        rows, at, names = self._rows.copy(), self._frame.row, typed.strip()
        if names != rows[at][0] and names in dict(rows):
            raise Refusal(f"There is a row for {names!r} already. Edit that one.")
        rows[at] = names, rows[at][1]
        self._take(InWaves(rows))

    def _add_row(self) -> None:
        table, at = _with_another_row(self._frame.system, self._frame.pair)
        self._take(table)
        self._frame.assign(row=at)

    def _remove_row(self) -> None:
        self._take(InWaves(row for at, row in enumerate(self._rows) if at != self._frame.row))
