"""Reading measured levels, as they are typed into a box or saved in a table."""

import math
import re
from itertools import pairwise

from scipy import constants

from ...model.system import System
from ...model.terms import Term, usual_terms
from ...model.units import JOULES
from ...runtime.checks import Refusal
from .cells import line_error, number_in
from .entries import MOST_STATES, Entry, read_entries
from .headings import unit_named
from .table import require_one_decimal_mark


def levels_from_bytes(
    content: bytes, name: str, system: System, term: str
) -> list[tuple[str, int, float, float]]:
    """Rows of (term, state, energy, error or 0), in the system's unit. `name` is for messages.

    A row without a term has this `term`. One without a state has that after the next lower row's.

    >>> text = "term;energy (eV)\\n¹P;21,218(1)\\n1S;20,616"
    >>> for term, state, *values in levels_from_bytes(text.encode(), "", hw.System.named("He"), ""):
    ...     print(term, state, np.round(values, 5))
    1Po 0 [7.7975e-01 4.0000e-05]
    1S 0 [0.75762 0.     ]
    """
    entries = read_entries(content, name)
    _require_one_reading(entries, name)
    spellings = {Term.parse(text, system): text for text in reversed(usual_terms(system))}
    terms, values = [], []
    for entry in entries:
        parsed = _term(entry, term, system, name)
        terms.append(spellings.setdefault(parsed, str(parsed)))
        values.append(_converted(entry, system, name))
    states = _states(entries, terms, [energy for energy, _ in values], name)
    return [(text, n, *pair) for text, n, pair in zip(terms, states, values, strict=True)]


def _term(entry: Entry, default: str, system: System, name: str) -> Term:
    text, line, is_pair = entry.term or default, entry.line, len(system.particles) == 2
    try:
        term = Term.parse(re.sub(r"\*$", "o", text[:40]), system)  # NIST's star is odd parity
    except Refusal as refusal:
        raise line_error(name, line, re.sub("^term=", "the term ", str(refusal))) from None
    may_be_n = is_pair and system.is_coulomb and (term.stated or 0) > term.L + 1
    if may_be_n and entry.term[:1].isdecimal() and not entry.state:
        cause = f"the number in {text!r} is a multiplicity, and not n. Add the state, n - L - 1."
        raise line_error(name, line, cause)
    is_spatial = not system.by_wave and term.J is None  # and so are its diagrams
    if is_pair and is_spatial and any(len(d) != 1 + term.L % 2 for d in term.diagrams):
        orbit = ("parity", "M", "L")[system.space - 1]
        remedy = f"Use an {'even' if term.L % 2 else 'odd'} {orbit}."
        raise line_error(name, line, f"two identical particles have no term {text!r}. {remedy}")
    return term


def _require_one_reading(entries: list[Entry], name: str) -> None:
    """Refuse rows that can be read in two ways."""
    pairs = [entry for entry in entries if entry.is_pair]
    for first, second in pairwise(pairs):
        if bool(first.state) != bool(second.state):
            raise line_error(
                name,
                second.line,
                f"of its two numbers and those of line {first.line}, one pair reads as a state and "
                "an energy, and one as an energy and an error. Write ± before each error.",
            )
    for first, second in pairwise(entries):
        if bool(first.energy[1]) != bool(second.energy[1]):
            cause = f"only one of this line and line {first.line} has a unit. Give each its unit."
            raise line_error(name, second.line, cause)
    require_one_decimal_mark(name, [(e.line, n) for e in entries for n in e.energy[::2] if n])


def _converted(entry: Entry, system: System, name: str) -> tuple[float, float]:
    """The energy and its error, in the system's unit."""
    values = []
    for text, spelling in (entry.energy[:2], entry.energy[2:]):
        value = number_in(text or "0")
        unit = spelling and unit_named(spelling, "V", f"{name}, line {entry.line}")
        if unit not in ("", system.units.energy):
            value *= JOULES[unit] / constants.eV / system.units.eV
        if not math.isfinite(value):
            raise line_error(name, entry.line, f"{text!r:.40} is too large. Correct it.")
        values.append(value)
    if values[1] < 0:
        remedy = "Write it without a sign; or, if it is an energy, on a line of its own."
        raise line_error(name, entry.line, f"the error {text:.40} is negative. {remedy}")
    return values[0], abs(values[1])


def _states(entries: list[Entry], terms: list[str], energies: list[float], name: str) -> list[int]:
    """Each row's state: its own, or one more than that of the term's next lower row."""
    states, lines, last = [0] * len(entries), dict[object, int](), dict[str, int]()
    for at in sorted(range(len(entries)), key=energies.__getitem__):
        entry, term = entries[at], terms[at]
        state = number_in(entry.state) if entry.state else last.get(term, -1) + 1.0
        if not (state.is_integer() and 0 <= state < MOST_STATES):
            remedy = " If it is an energy, write ± before its error." * entry.is_pair
            raise line_error(
                name,
                entry.line,
                f"the state {entry.state or int(state)!s:.40} is not a whole number from 0 to "
                f"{MOST_STATES - 1}. Number each term's levels from its lowest, 0, and keep no "
                f"more than {MOST_STATES}.{remedy}",
            )
        states[at] = last[term] = int(state)
        for key in [(term, state)] + [(term, "at", energies[at])] * (not entry.state):
            if (other := lines.setdefault(key, entry.line)) != entry.line:
                first, second = sorted((other, entry.line))
                cause = f"this level of {term} is also on line {first}. Keep one of the two."
                raise line_error(name, second, cause)
    return states
