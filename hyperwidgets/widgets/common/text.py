"""Users' text, kept as text in HTML, MathJax, matplotlib, LaTeX and CSV."""

import csv
import html
import io
import math
import re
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
_GREEK = {"alpha": "α", "theta": "θ", "phi": "φ", "mu": "μ", "l": "ℓ"}
_FORMULA_STARTS = ("=", "+", "-", "@")


def html_text(text: object) -> str:
    """Text for an HTML widget; MathJax leaves its dollar signs alone."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(str(text))}</span>'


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


def general(value: float, digits: int = 4) -> str:
    """A number of any size, to some significant digits."""
    return f"{value:z.{digits}g}".replace("-", "−").replace("inf", "∞")


def with_error(value: float, error: float) -> str:
    """A number, rounded where its error begins.

    >>> with_error(-2.9037288, 1.2e-5), with_error(3.0, float("inf"))
    ('−2.903729 ± 0.000012', '3 (not converged)')
    """
    if not math.isfinite(error):
        return f"{general(value, 6)} (not converged)"
    decimals = min(max(1 - math.floor(math.log10(error or 1e-12)), 0), 13)
    return f"{fixed(value, decimals)} ± {fixed(error, decimals)}"


def typed_number(text: str, name: str) -> float:
    """What a user typed into a box, which may be "inf" or "∞"."""
    try:
        return float(text.replace("−", "-").replace("∞", "inf"))
    except ValueError:
        raise ValueError(f"{name}={text!r} is not a number. Type one such as 1.5.") from None


def term_text(term: str) -> str:
    """A term as it is printed.

    >>> term_text("3Po")
    '³Pᵒ'
    """
    spin, letter, parity, diagrams = re.split(r"([A-Z])([eo]?)", term)
    spin = superscript(spin).replace(",", "˒")
    return spin + letter + {"e": "ᵉ", "o": "ᵒ", "": ""}[parity] + diagrams


def symbol_text(name: str) -> str:
    """A label or an angle in Greek, with its number lowered.

    >>> symbol_text("theta1"), symbol_text("l2")
    ('θ₁', 'ℓ₂')
    """
    stem = name.rstrip("0123456789")
    return _GREEK.get(stem, stem) + name[len(stem) :].translate(_SUBSCRIPTS)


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
