"""One page of the table on screen, and all pages as files."""

import re

import ipywidgets as w
import numpy as np

from ...harmonics.symbolic.typeset import symbol_latex
from ..common.formulas import formula_html
from ..common.layout import button, choose, classed, note, row, set_quietly, sized
from ..common.palette import particle_badge
from ..common.text import csv_text, html_table, latex_text, symbol_text
from ..common.wiring import Wiring
from .listing import Listing

PAGE_ROWS = 8
MAX_EXPORTED_FORMULAS = 2000
_LABEL_WIDTH = 0.075  # of a line of LaTeX
_LONGEST_UNBROKEN = 120  # characters of LaTeX


def rows_of_page(listing: Listing, page: int) -> range:
    """The rows on a page; pages count from 1."""
    return range((page - 1) * PAGE_ROWS, min(page * PAGE_ROWS, listing.size))


def count_pages(listing: Listing) -> int:
    """The number of pages."""
    return -(-listing.size // PAGE_ROWS)


class Pages:
    """The table is one piece of HTML. Radio buttons lie over its rows, to take clicks."""

    def __init__(self, wiring: Wiring) -> None:
        self._table = classed(w.HTML(), "hw-rows")
        self._picker = classed(w.RadioButtons(options=(), tooltip="Choose a row"), "hw-picker")
        self._previous, self._next = button("‹ Previous"), button("Next ›")
        self._number, self._count = sized(w.IntText(description="Page"), 120), note()
        wiring.on(self._picker, lambda selected: wiring.assign(selected=selected))
        wiring.on(self._previous, lambda: wiring.assign(page=max(self._number.value - 1, 1)))
        wiring.on(self._next, lambda: wiring.assign(page=self._number.value + 1))
        wiring.bind(self._number, "page")
        chosen = sized(w.IntText(description="Chosen row"), 164)
        wiring.bind(chosen, "selected")
        sheet = classed(w.Box([self._table, self._picker]), "hw-sheet")
        self.sheet = classed(w.Box([sheet]), "hw-scroll")
        self.pager = row(self._previous, self._next, self._number, self._count, chosen)

    def draw(self, listing: Listing, page: int, formulas: list[str], selected: int) -> None:
        """Show a page."""
        rows, pages = rows_of_page(listing, page), count_pages(listing)
        cells = [
            [
                f'<span class="hw-quiet">{n}</span>',
                *(str(column[n]).replace("-", "−") for column in listing.labels.values()),
                formula_html(formula),
            ]
            for n, formula in zip(rows, formulas, strict=True)
        ]
        header = ["", *(_heading(listing, name) for name in listing.labels), _last_heading(listing)]
        self._table.value = html_table(header, cells)
        options = [(f"row {n}", n) for n in rows]
        choose(self._picker, options, selected if selected in rows else None)
        self._previous.disabled, self._next.disabled = page == 1, page == pages
        self._count.value = f"of {pages:,} · {listing.size:,} rows"

    def mark(self, selected: int) -> None:
        """Highlight a row, if it is on the page."""
        on_page = selected in dict(self._picker.options).values()
        set_quietly(self._picker, value=selected if on_page else None)


def _heading(listing: Listing, name: str) -> str:
    """A vector's angular momentum comes with the particles that the vector joins."""
    tree = listing.spec.tree
    if tree is None or name[0] != "l" or len(tree.particles) > 5:
        return symbol_text(name)
    sides = ("".join(map(particle_badge, side)) for side in tree.nodes[int(name[1:]) - 1])
    return f"{symbol_text(name)}<br>{'–'.join(sides)}"


def _last_heading(listing: Listing) -> str:
    if not listing.mixed:
        return "harmonic"
    return f"sum of harmonics Y<sub>{','.join(map(symbol_text, listing.varying))}</sub>"


def listing_csv(listing: Listing, form: str) -> str:
    """Every row's labels, and its formula too if the rows are few enough."""
    columns = {name: column.tolist() for name, column in listing.labels.items()}
    if listing.size <= MAX_EXPORTED_FORMULAS:
        formulas = listing.formulas(range(listing.size), form, whole=True)
        columns["latex"] = [f"${formula}$" for formula in formulas]
    return csv_text([list(columns), *zip(*columns.values(), strict=True)])


def listing_latex(listing: Listing, form: str) -> str:
    """A longtable of every row."""
    if listing.size > MAX_EXPORTED_FORMULAS:
        raise ValueError(
            f"The table has {listing.size:,} rows, and LaTeX export stops at "
            f"{MAX_EXPORTED_FORMULAS:,}. Narrow the filters, or export the labels as CSV."
        )
    formulas = listing.formulas(range(listing.size), form, whole=True)
    rows = [[*map(symbol_latex, listing.labels), "Y"]]
    rows += [
        [*numbers, _breakable(formula)]
        for numbers, formula in zip(np.transpose([*listing.labels.values()]), formulas, strict=True)
    ]
    width = max(0.95 - _LABEL_WIDTH * len(listing.labels), 0.3)
    columns = (
        "r" * len(listing.labels) + rf">{{\raggedright\arraybackslash}}p{{{width:.2f}\linewidth}}"
    )
    head, *body = (" & ".join(f"${cell}$" for cell in cells) + r" \\" for cells in rows)
    return "\n".join(
        [
            r"% Needs \usepackage{amsmath,array,longtable}",
            rf"\begin{{longtable}}{{{columns}}}",
            rf"\caption{{{latex_text(listing.data.attrs['title'])}}} \\",
            head + r" \hline \endhead",
            *body,
            r"\end{longtable}" + "\n",
        ]
    )


def _breakable(formula: str) -> str:
    r"""LaTeX breaks a formula after a sign, but never between \left and \right."""
    if len(formula) <= _LONGEST_UNBROKEN:
        return formula
    formula = re.sub(r"\\right(\\?\W)", r"\\bigr\1", formula)
    formula = re.sub(r"\\left(\\?\W)", r"\\allowbreak\\bigl\1", formula)
    return re.sub(r"\\(sin|cos)", r"\\allowbreak\\\1", formula)
