"""The levels of a ladder as a table, with any resonances and measured levels."""

import math
import re

import numpy as np

from ..common.look import text
from ..common.look.text import general, quiet_html, term_text, with_error
from ..common.views.continuum import each_resonance
from .columns import Column
from .ladder import Ladder, level_text

_ROWS_IN_VIEW = 14  # as style.css has it


def table_html(ladder: Ladder) -> str:
    """Measured levels take the place of the energies above the lowest."""
    unit, is_atomic = text.html_text(ladder.units.energy), ladder.units.name == "atomic"
    lowest = min((rung.energy for rung in ladder.levels.values()), default=0)

    def above_lowest(energy: float) -> str:
        is_degenerate = math.isclose(energy, lowest, rel_tol=1e-12)
        shown = 0 if is_degenerate else (energy - lowest) * (ladder.units.eV if is_atomic else 1)
        return "" if ladder.measured else general(shown, 5)

    rows = []
    for term, column in ladder.columns.items():
        levels = {level: rung for level, rung in ladder.levels.items() if level[0] == term}
        for level, rung in levels.items():
            beside = above_lowest(rung.energy)
            if (measured := ladder.measured.get(level)) and np.isfinite(measured.energy):
                miss, error = rung.energy - measured.energy, np.hypot(rung.error, measured.error)
                beside = text.briefly(miss, error, 3) if np.isfinite(error) else general(miss, 3)
            state = "not converged" if column.final else quiet_html("rough")
            value = with_error(rung.energy, rung.error)
            rows.append([level_text(level), value, beside, "" if rung.converged else state])
        if remark := _why_no_more(column, len(levels)):
            rows.append([term_text(term), quiet_html(remark), "", ""])
    for term, column in ladder.columns.items():
        for line in each_resonance(column.resonances):
            position = with_error(float(line.position), float(line.position_error))
            width = with_error(float(line.width), float(line.width_error))
            above = above_lowest(float(line.position))
            rows.append([f"{term_text(term)} resonance", position, above, ""])
            rows.append([quiet_html("its width"), width, "", ""])

    for at in 1, 2:
        for row, cell in zip(rows, _aligned([row[at] for row in rows]), strict=True):
            is_chosen = at == 1 and row[0] in map(level_text, ladder.chosen)
            row[at] = f"<b>{cell}</b>" if is_chosen else cell
    third = f"above lowest ({'eV' if is_atomic else unit})"
    header = ["level", f"energy ({unit})", "minus measured" if ladder.measured else third, ""]
    more = quiet_html(f"Scroll for all {len(rows)} rows.") if len(rows) > _ROWS_IN_VIEW else ""
    return f'<div class="hw-listed" tabindex="0">{text.html_table(header, rows)}</div>{more}'


def _aligned(cells: list[str]) -> list[str]:
    """Give the whole parts of the numbers one width, so that their points stand in a line."""
    wholes = [re.match(r"\(?−?\d+", cell) for cell in cells]
    width = max((len(whole[0]) for whole in wholes if whole), default=0)
    opening = f'<span class="hw-whole" style="width:{1.1 * width + 0.4:.1f}ch">'
    return [
        f"{opening}{whole[0]}</span>{cell[whole.end() :]}" if whole else cell
        for whole, cell in zip(wholes, cells, strict=True)
    ]


def _why_no_more(column: Column, count: int) -> str:
    if column.data is None:
        return "not computed" if column.final else "…"
    if count == column.data.sizes["state"]:
        return ""
    if not column.final:
        return "…"
    limit = "the table's end" if np.isnan(column.data.threshold) else "the threshold"
    return f"no {'further ' if count else ''}level found below {limit}"
