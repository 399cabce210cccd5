"""The rows of the table, harmonics or their symmetrised combinations, as HTML, CSV and LaTeX."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...algebra.latex import symbol_latex
from ...algebra.roots import count_monomials
from ...harmonics.bases.basis import BasisSpec
from ...harmonics.bases.layouts import dimension_of
from ...harmonics.bases.orbits import MIRRORED
from ...harmonics.symbolic.formulas import latex
from ...harmonics.symmetry.combinations import symmetric_basis
from ...model.system import System
from ...runtime.checks import Refusal
from ..common.export.bases import BasisCall, rows_of
from ..common.export.code import Result, computed
from ..common.look.formulas import formula_html
from ..common.look.palette import particle_badge
from ..common.look.text import csv_text, html_table, latex_text, quiet_html, shortened, symbol_text

MAX_ROWS = 2_000_000
PAGE_ROWS = 8
_MOST_EXPORTED_FORMULAS = 2000
_LABEL_WIDTH = 0.075  # of a line of LaTeX
_MOST_COLUMNS = 6  # of labels
_LONGEST_UNBROKEN, _LONGEST_ROW = 120, 600  # characters of LaTeX
_SHOWN_TERMS = 3


def uncoupled_rows(d: int, K_min: int, K_max: int) -> int:
    """Count the rows of a table with no filter but the degree."""
    up_to = [count_monomials(d, K) + count_monomials(d, K - 1) for K in (K_min - 1, K_max)]
    return up_to[1] - up_to[0]


def label_text(name: str, value: object) -> str:
    """Write a label's value. In a plane L may be 0⁻, which is odd under a reflection."""
    return "0⁻" if name[0] == "L" and value == MIRRORED else str(value)


def list_rows(call: BasisCall, system: System | None, term: str | None) -> "Listing":
    """Call `basis`, or with a `term` call `symmetric_basis`."""
    K_min, K_max = call.options["K_min"], call.options["K_max"]
    if term and system:
        whole = computed(symmetric_basis, system, term, K_max, tree=str(call.space))
        first = int((whole.value.channel_K < K_min).sum())
        if first == whole.value.sizes["channel"]:
            raise Refusal(f"No {term} state has K from {K_min} to {K_max}.")
        cut = f".isel(channel=slice({first}, None))" if first else ""
        return Listing(Result(whole.value.isel(channel=slice(first, None)), whole.code + cut))
    count = uncoupled_rows(dimension_of(call.space), K_min, K_max)
    if call.options["L"] is None and count > MAX_ROWS:
        raise Refusal(
            f"K={K_min} to {K_max} has more than {MAX_ROWS:,} harmonics, the limit of "
            "this table. Narrow the range of K."
        )
    return Listing(call.run())


class Listing:
    """A basis as rows, each a harmonic or, if `is_mixed`, a sum of the harmonics in `spec`."""

    def __init__(self, result: Result[xr.Dataset]) -> None:
        self.result, self.data = result, result.value
        self.spec = BasisSpec.read(self.data)
        self.size = int(self.data.sizes.get("channel", self.spec.size))
        self.is_mixed = np.count_nonzero(self.data.get("coefficient", 0)) > self.size
        self.labels = self.spec.labels
        if "coefficient" in self.data:
            leading = abs(self.data.coefficient.values).argmax(axis=0)
            names = ["K", "L", "M"] if self.is_mixed else self.spec.labels
            self.labels = {name: self.spec.labels[name][leading] for name in names}
        self.labels = {name: column for name, column in self.labels.items() if self._tells(name)}

    def _tells(self, name: str) -> bool:
        """On a line the vectors' parities imply every L, and M is 0."""
        return self.spec.layout.space > 1 or name[0] not in "LM"

    @property
    def varying(self) -> list[str]:
        """The labels that tell the terms of a sum apart."""
        return [n for n in self.spec.labels if n not in ("K", "L", "M") and self._tells(n)]

    def row(self, number: int) -> tuple[Result[xr.Dataset], np.ndarray]:
        """Return the harmonics that a row is the sum of, and their coefficients."""
        rows, weights = self._terms(number)
        if len(set(self._spin_states(rows))) > 1:
            raise Refusal(
                "This row sums several spin states χ, so it is no one function of angles."
            )
        code = rows_of(self.result, rows.tolist()).code
        return Result(self.spec.take(rows).dataset(), code), weights

    def formulas(self, rows: Sequence[int], form: str, *, whole: bool = False) -> list[str]:
        """Write LaTeX for some rows. Unless `whole`, a long sum ends in dots."""
        if self.is_mixed:
            return [self._sum(row, None if whole else _SHOWN_TERMS) for row in rows]
        harmonics = np.concatenate([self._terms(row)[0] for row in rows])
        return list(latex(self.spec.take(harmonics).dataset(), form=form))

    def _terms(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        if "coefficient" not in self.data:
            return np.array([row]), np.ones(1)
        weights = self.data.coefficient.values[:, row]
        return np.flatnonzero(weights), weights[weights != 0]

    def _spin_states(self, harmonics: np.ndarray) -> list[str]:
        """Write each one's spin state, by 2S + 1 of ever more of the particles."""
        coords = self.data.coords
        spins = [coords[name].values for name in coords if str(name).startswith("multiplicity")]
        numbers = (",".join(str(column[n]) for column in spins) for n in harmonics)
        return [text and rf"\,\chi_{{{text}}}" for text in numbers]

    def _sum(self, row: int, most: int | None) -> str:
        harmonics, weights = self._terms(row)
        names = np.transpose([self.spec.labels[name][harmonics] for name in self.varying])
        order = np.argsort(-abs(weights).round(9), kind="stable")
        spins = self._spin_states(harmonics)
        terms = [
            rf"{weights[n]:+.{4 if most else 10}f}\,Y_{{{','.join(map(str, names[n]))}}}" + spins[n]
            for n in order[:most]
        ]
        if len(order) == 1:
            return terms[0].partition(r"\,")[2]
        return " ".join(terms).removeprefix("+") + r" + \dots" * (len(order) > len(terms))

    def rows_of_page(self, page: int) -> range:
        """Return the rows on a page. Pages count from 1."""
        return range((page - 1) * PAGE_ROWS, min(page * PAGE_ROWS, self.size))

    def page_html(self, rows: range, formulas: list[str]) -> str:
        cells = []
        for n, formula in zip(rows, formulas, strict=True):
            numbers = (label_text(k, v[n]).replace("-", "−") for k, v in self.labels.items())
            cells.append([quiet_html(str(n)), *numbers, formula_html(formula)])
        last = "harmonic"
        if self.is_mixed:
            last = f"sum of harmonics Y<sub>{','.join(map(symbol_text, self.varying))}</sub>"
            if any(self._spin_states(np.zeros(1, int))):
                last += " and spin states χ"
        return html_table(["", *(self._heading(name) for name in self.labels), last], cells)

    def _heading(self, name: str) -> str:
        """A vector's angular momentum comes with the particles that the vector joins."""
        tree = self.spec.tree
        if tree is None or name[0] != "l" or len(tree.particles) > 5:
            return symbol_text(name)
        sides = ("".join(map(particle_badge, side)) for side in tree.nodes[int(name[1:]) - 1])
        return f"{symbol_text(name)}<br>{'–'.join(sides)}"

    def csv(self, form: str) -> str:
        """Write every row's labels, and its formula too if the rows are few enough."""
        columns = {name: column.tolist() for name, column in self.labels.items()}
        if self.size <= _MOST_EXPORTED_FORMULAS:
            formulas = self.formulas(range(self.size), form, whole=True)
            columns["latex"] = [f"${formula}$" for formula in formulas]
        return csv_text([list(columns), *zip(*columns.values(), strict=True)])

    def latex(self, form: str) -> str:
        """Write a longtable of every row."""
        if self.size > _MOST_EXPORTED_FORMULAS:
            raise Refusal(
                f"The table has {self.size:,} rows, and LaTeX export stops at "
                f"{_MOST_EXPORTED_FORMULAS:,}. Narrow the filters, or export the labels as CSV."
            )
        formulas = self.formulas(range(self.size), form, whole=True)
        count = len(self.labels)
        is_wide = count > _MOST_COLUMNS  # then the labels share one column, in which they wrap
        joint = "$, $" if is_wide else "$ & $"
        columns = _paragraph(0.3) if is_wide else "r" * count
        columns += _paragraph(0.62 if is_wide else 0.95 - _LABEL_WIDTH * count)
        last = "Y"
        if self.is_mixed:
            last = rf"\text{{sum of }} Y_{{{','.join(map(symbol_latex, self.varying))}}}"
        head = f"${joint.join(map(symbol_latex, self.labels))}$ & ${last}$"
        head += r" \\ \hline \noalign{\smallskip}"
        lines = [
            r"% Needs \usepackage{amsmath,array,longtable}",
            rf"\begin{{longtable}}{{{columns}}}",
            rf"\caption{{{latex_text(shortened(self.data.attrs['title'], 200))}}} \\",
            rf"{head} \endfirsthead",
            rf"{head} \endhead",
        ]
        for numbers, formula in zip(np.transpose([*self.labels.values()]), formulas, strict=True):
            first, *rest = _in_parts(_breakable(formula))
            lines.append(rf"${joint.join(map(str, numbers))}$ & ${first}$ \\[3pt]")
            lines += [rf"{'&' * (1 if is_wide else count)} ${{}}{part}$ \\[3pt]" for part in rest]
        return "\n".join([*lines, r"\end{longtable}", ""])


def _paragraph(width: float) -> str:
    look = r"\raggedright\arraybackslash\lineskiplimit=3pt\lineskip=3pt"
    return rf">{{{look}}}p{{{width:.2f}\linewidth}}"


def _in_parts(formula: str) -> list[str]:
    """Cut a long sum before some of its signs, since a page cannot end inside a row."""
    parts = [""]
    for term in re.split(r"(?= [+-])", formula):
        last = parts[-1]
        is_closed = last.count("{") + last.count("(") == last.count("}") + last.count(")")
        parts[-1:] = [last, term] if is_closed and len(last) > _LONGEST_ROW else [last + term]
    return parts


def _breakable(formula: str) -> str:
    r"""LaTeX breaks a formula after a sign, but never between \left and \right."""
    if len(formula) <= _LONGEST_UNBROKEN:
        return formula
    formula = re.sub(r"(e\^\{-?i)\\left(\([^()]*)\\right", r"\1\2", formula)  # exponents stay low
    formula = re.sub(r"\\right(\\?\W)", r"\\bigr\1", formula)
    formula = re.sub(r"\\left(\\?\W)", r"\\allowbreak\\bigl\1", formula)
    return re.sub(r"(?<![(\[\d])\\(sin|cos)", r"\\allowbreak\\\1", formula)
