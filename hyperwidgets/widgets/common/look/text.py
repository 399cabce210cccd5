"""Numbers, terms and symbols as text, and the escapes that keep a user's text from being markup.

Whatever a user may have written, such as a particle's name, passes through `html_text`,
`figure_text`, `latex_text` or `csv_text` on its way to a page or a file.
"""

import csv
import html
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from ....model.forms.formula import constant_value
from ....model.waves import JWave
from ....runtime.checks import Refusal


def _greek_latex(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return f"$\\{name.title() if letter.isupper() else name.lower()}$"


_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': "''",
        "⁺": "$^+$",
        "⁻": "$^-$",
        "−": "$-$",
        **{letter: letter for letter in map(chr, range(0xC0, 0x100)) if letter not in "ÐÞðþ"},
        **{digit: f"$^{n}$" for n, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
        **{digit: f"$_{n}$" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
        **{letter: _greek_latex(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"},
    }
)
_SUBSCRIPTS = str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋")
_SUPERSCRIPTS = str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")
_GREEK = {"alpha": "α", "theta": "θ", "phi": "φ", "mu": "μ", "l": "ℓ"}
_RESOLUTION = 1e-13  # of a number; no error is shown as smaller


def html_text(text: object) -> str:
    """Escape text for an HTML widget, so that MathJax too leaves its dollar signs alone."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(str(text))}</span>'


def quiet_html(text: str) -> str:
    return f'<span class="hw-quiet">{html.escape(text)}</span>'


def hint_html(text: str) -> str:
    return quiet_html(f"· {text}")


def warning_html(text: str) -> str:
    return f'<div class="hw-warning">{html_text(sentence(text))}</div>' if text else ""


def code_html(code: str) -> str:
    return f'<pre class="hw-code">{html_text(code)}</pre>'


def html_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Make a table of cells that are HTML already."""
    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<table class="hw-table"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def figure_text(text: object) -> str:
    """Escape text for matplotlib, which would read dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def latex_text(text: str) -> str:
    """Escape text for pdflatex, which stops at a letter that it does not know.

    >>> print(latex_text("μ⁻ & č 電"))
    $\\mu$$^-$ \\& c [U+96FB]
    """

    def known(character: str) -> str:
        if ord(character) in _LATEX or " " <= character <= "~":
            return character
        plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", character))
        return "".join(map(known, plain)) if plain != character else f"[U+{ord(character):04X}]"

    return "".join(map(known, " ".join(text.split()))).translate(_LATEX)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Write a CSV file in which a spreadsheet runs no text as a formula. Numbers stay numbers."""

    def inert(cell: object) -> object:
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if is_formula else cell

    file = io.StringIO()
    csv.writer(file).writerows(map(inert, row) for row in rows)
    return file.getvalue()


def subscript(number: int) -> str:
    return str(number).translate(_SUBSCRIPTS)


def superscript(text: object) -> str:
    return str(text).translate(_SUPERSCRIPTS)


def rounded(value: float, digits: int) -> float:
    """Round to significant digits, for a number that is to stand in a control or in code."""
    return float(f"{value:.{digits}g}")


def fixed(value: float, decimals: int = 3) -> str:
    """Write a number with a true minus sign, and none on a zero.

    >>> fixed(-0.5), fixed(-1e-17)
    ('−0.500', '0.000')
    """
    return f"{value:z.{decimals}f}".replace("-", "−")


def general(value: float, digits: int = 4) -> str:
    """Write a number of any size to some significant digits."""
    return f"{value:z.{digits}g}".replace("-", "−").replace("inf", "∞")


def shown_error(value: float, error: float) -> float:
    """Return an error, or the value's resolution if that is coarser."""
    return max(error, _RESOLUTION * abs(value))


def with_error(value: float, error: float) -> str:
    """Write a number with its error, rounded where that begins.

    >>> with_error(-2.9037288, 1.2e-5), with_error(3.0, float("inf"))
    ('−2.903729 ± 0.000012', '3 (not converged)')
    >>> with_error(-2.903724377, 3e-8), with_error(1.5e-15, 2e-18)
    ('−2.903724377 ± 3.0×10⁻⁸', '(1.5000 ± 0.0020) × 10⁻¹⁵')
    """
    if not math.isfinite(value):
        return "not known" if math.isnan(value) else general(value)
    if not math.isfinite(error):
        return f"{general(value, 6)} (not converged)"
    error = shown_error(value, error)
    if not error:
        return "0"
    exponent = math.floor(math.log10(max(abs(value), error)))
    if not -4 <= exponent <= 6:
        mantissa = with_error(value / 10.0**exponent, error / 10.0**exponent)
        return f"({mantissa}) × 10{superscript(exponent)}"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    shown = fixed(error, decimals) if decimals < 7 else power_of_ten(error, 2)
    return f"{fixed(value, decimals)} ± {shown}"


def briefly(value: float, error: float, digits: int = 6) -> str:
    """Write a few digits if all of them are right, and else the number with its error.

    >>> briefly(1.42207025, 5e-9), briefly(1.42207025, 0.03), briefly(1.8e9, 1)
    ('1.42207', '1.422 ± 0.030', '1.8×10⁹')
    """
    if not error <= 0.5 * 10.0**-digits * abs(value):
        return with_error(value, error)
    mantissa, _, exponent = general(value, digits).partition("e")
    return f"{mantissa}×10{superscript(int(exponent.replace('−', '-')))}" if exponent else mantissa


def power_of_ten(value: float, digits: int = 1) -> str:
    """Write a small number, such as an error.

    >>> power_of_ten(3.2e-7), power_of_ten(0.04)
    ('3×10⁻⁷', '0.04')
    """
    if not 0 < abs(value) < 1e-3:
        return general(rounded(value, digits))
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.replace('-', '−')}×10{superscript(int(exponent))}"


def sentence(text: str) -> str:
    """Give a remark of the library a capital letter."""
    return text[:1].upper() + text[1:]


def sentences(*texts: str) -> str:
    return " ".join(filter(None, texts))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def typed_number(text: str, name: str) -> float:
    """Read what a user typed into a box: a number, "inf" or "∞", or arithmetic as in a formula.

    >>> typed_number("1/4", "a"), typed_number("−1,5", "a")
    (0.25, -1.5)
    """
    shown = f"{name}={shortened(text, 40)!r}"
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", text):
        raise Refusal(f"{shown} is unclear: its comma may mark thousands. Type a point, or none.")
    plain = re.sub(r"(?<=\d),(?=\d)", ".", text).replace("−", "-").replace("∞", "inf")
    with suppress(ValueError):
        return float(plain)
    try:
        return constant_value(plain)
    except Refusal:
        raise Refusal(f"{shown} is not a number. Type one such as 1.5, 2e-3 or 1/3.") from None


def term_text(term: str) -> str:
    """Write a term as it is printed.

    >>> term_text("3Po"), term_text("1L=35o")
    ('³Pᵒ', '¹(L=35)ᵒ')
    >>> term_text("1e"), term_text("3S-"), term_text("1M=25")
    ('¹e', '³S⁻', '¹(M=25)')
    >>> term_text("1/2+"), term_text("2-")
    ('1/2⁺', '2⁻')
    """
    if re.fullmatch(r"[\d/]+[+-]", term):
        return term[:-1] + superscript(term[-1])
    spin, orbit, parity, diagrams = re.split(r"([LM]=\d+|[A-Zeo])([eo+-]?)", term)
    orbit = f"({orbit})" if "=" in orbit else orbit
    spin = superscript(spin).replace(",", "˒")
    return spin + orbit + {"e": "ᵉ", "o": "ᵒ"}.get(parity, superscript(parity)) + diagrams


def wave_text(wave: JWave | str) -> str:
    """Write a pair's wave as it is printed.

    >>> wave_text(JWave(2, 1, 1)), wave_text("2P3/2")
    ('³D₁', '²P₃/₂')
    """
    spin, orbit, j = re.split(r"([A-Z]|\(.*\))", str(wave))
    return superscript(spin) + orbit + j.translate(_SUBSCRIPTS)


def symbol_text(name: str) -> str:
    """Write a label or an angle in Greek, with its number lowered.

    >>> symbol_text("theta1"), symbol_text("l2")
    ('θ₁', 'ℓ₂')
    """
    stem = name.rstrip("0123456789")
    return _GREEK.get(stem, stem) + name[len(stem) :].translate(_SUBSCRIPTS)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
