"""Users' text, kept as text in HTML, MathJax, matplotlib, LaTeX and CSV."""

import csv
import html
import io
from collections.abc import Iterable

from ...model.system import System

_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
    }
)
_SUBSCRIPTS = str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋")
_SUPERSCRIPTS = str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")
_FORMULA_STARTS = ("=", "+", "-", "@")


def html_text(text: object) -> str:
    """Text for an HTML or HTMLMath widget; MathJax leaves its dollar signs alone."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(str(text))}</span>'


def html_math(latex: str) -> str:
    """Our own LaTeX as an inline formula in an HTMLMath widget, where a bare `<` ends the text."""
    return rf"\({html.escape(latex, quote=False)}\)"


def html_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A table of cells that are HTML already."""
    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<table class="hw-table"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def figure_text(text: object) -> str:
    """Text for matplotlib, which would read dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def latex_text(text: object) -> str:
    """Text for a LaTeX document."""
    return str(text).translate(_LATEX)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """A CSV file in which a spreadsheet runs no text as a formula. Pass numbers as numbers."""
    file = io.StringIO()
    csv.writer(file).writerows([_inert(cell) for cell in row] for row in rows)
    return file.getvalue()


def subscript(number: int) -> str:
    """Digits for labels inside figures, which cannot typeset LaTeX.

    >>> "α" + subscript(12)
    'α₁₂'
    """
    return str(number).translate(_SUBSCRIPTS)


def superscript(text: object) -> str:
    """Raised digits and signs."""
    return str(text).translate(_SUPERSCRIPTS)


def fixed(value: float, decimals: int = 3) -> str:
    """A number with a true minus sign, and none on a zero.

    >>> fixed(-0.5), fixed(-1e-17)
    ('−0.500', '0.000')
    """
    return f"{value:z.{decimals}f}".replace("-", "−")


def shortened(text: str, length: int) -> str:
    """Text cut to fit a label."""
    return text if len(text) <= length else text[: length - 1] + "…"


def cluster_name(system: System, cluster: Iterable[int]) -> str:
    """A cluster by its particles' names, such as "(e He)". This is users' text."""
    names = [system.particles[number - 1].name for number in cluster]
    return names[0] if len(names) == 1 else f"({' '.join(names)})"


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell
