"""The words of a row that someone has typed: terms, and energies such as `21.218(3) eV`."""

import re
from typing import NamedTuple

from ...model.waves import ORBITAL_LETTERS
from .blocks import NO_NUMBER
from .cells import NUMBER, begins_with_number, is_number, number_in, split
from .headings import is_unit

_ORBIT = rf"S\^?[+−⁺⁻-]|([LM]=\d+|[{ORBITAL_LETTERS}eo])[eoᵉᵒ°*^()]*"
_J = r"(J=)?(\d+(/2|\.5)?|½)\^?[+−⁺⁻-]"
_TERM = re.compile(rf"[\d⁰-⁹¹²³,˒^()]*({_ORBIT})(\[[\d,]+\])*|{_J}")
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/-|\+-|\\pm)\s*")
_BETWEEN_WORDS = re.compile(r'[\s;|"]+|:(?=\s)|,(?![0-9])|(?<![0-9]),')
_DIGITS_IN_BRACKETS = r"\(([0-9]+(?:[.,][0-9]+)?)\)"
_CONCISE = re.compile(rf"([+-]?[0-9]+(?:[.,]([0-9]*))?) ?{_DIGITS_IN_BRACKETS}([eEdD][+-]?[0-9]+)?")
_UNIT = re.compile(r"|[(\[]?(1?/)?[^\W\d_][^\s,;±]*")


class Energy(NamedTuple):
    """The texts of a number and of its error, each with its unit. What is missing is empty."""

    number: str
    unit: str = ""
    error: str = ""
    error_unit: str = ""


def is_term(word: str) -> bool:
    """Whether a word is written like a term, of any system."""
    return _TERM.fullmatch(word) is not None


def energy_in(cell: str) -> Energy | None:
    """Read "-2.9", "-2.9034(1)", "21.2 eV ± 3 meV" or "(21.2 ± 0.1) eV", with any word as unit."""
    cell = _CONCISE.sub(_spelt_out, _PLUS_MINUS.sub("±", cell))
    cell = re.sub(r"^\((.*±.*?)\)", r"\1", cell)
    texts: list[str] = []
    for part in cell.split("±", 1):
        number = NUMBER.match(part)
        if not number or not is_number(number[0]):
            return None
        texts += number[0], part[number.end() :].strip()
    return Energy(*texts) if all(map(_UNIT.fullmatch, texts[1::2])) else None


def _spelt_out(concise: re.Match[str]) -> str:
    """-2.9034(12)e3 is -2.9034e3 ± 0.0012e3."""
    number, decimals, digits, exponent = concise.groups("")
    if digits.isdecimal() and decimals:
        digits = digits.zfill(len(decimals) + 1)
        digits = digits[: -len(decimals)] + number[-len(decimals) - 1] + digits[-len(decimals) :]
    return f"{number}{exponent}±{digits}{exponent}"


def words_of(line: str, *, commas_part: bool = False) -> list[str]:
    """The words, with each error and known unit joined to what it follows.

    A comma between digits is a decimal comma, unless `commas_part` the words.
    """
    line = _PLUS_MINUS.sub("±", line)
    if commas_part:
        line = " ".join(split(line, ","))
    words: list[str] = []
    for word in filter(None, _BETWEEN_WORDS.split(line)):
        if words and _belongs_to(word, words[-1]):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _belongs_to(word: str, previous: str) -> bool:
    if re.match(rf"±|{_DIGITS_IN_BRACKETS}", word):
        return True
    if begins_with_number(previous.lstrip("(")) and not is_term(previous):
        return is_unit(word.partition("±")[0], "V")
    # In a heading, where J is no joule.
    is_long_unit = is_unit(word, "V") and (len(word) > 1 or previous.endswith(" in"))
    return not is_term(previous) and (is_long_unit or word == "in" or word[0] in "([/")


def has_only_commas(line: str) -> bool:
    """Whether commas, and nothing else, part the values of a line."""
    is_one_word = len(words_of(line.replace(",", "\0"))) == 1
    return is_one_word and "," in line and not energy_in(line.strip(' \t;|"'))


def is_prose(words: list[str]) -> bool:
    """Whether there is a word that no row of a level has."""
    return any(re.search(r"[^\W\d]{4}", word) for word in words if not energy_in(word))


def is_row(words: list[str]) -> bool:
    """Whether the words are meant as a level. A faulty row counts, so that it is refused."""
    if not words or NO_NUMBER.match(words[0]) or is_number(words[0]):
        return bool(words)
    energies = [None if is_term(word) else energy_in(word) for word in words]
    if not is_prose(words):
        return is_term(words[0]) or begins_with_number(words[0]) or any(energies)
    # "Table 2" is a title, and "ground -2.9", "singlet 1 2886" or "1S 21 furlongs" is not.
    second, third = (*energies, None, None)[1:3]
    numbers = [number_in(energy.number) for energy in energies if energy]
    is_labelled = bool(second and (is_term(words[0]) or third))
    return is_labelled or any(number < 0 or not number.is_integer() for number in numbers)
