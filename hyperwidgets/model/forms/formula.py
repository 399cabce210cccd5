"""A potential typed as text. The text is parsed and walked here, and never reaches `eval`."""

import ast
import keyword
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.checks import Refusal, TypeRefusal, finite_number
from .kinds import Form

LONGEST_FORMULA = 300  # characters
MOST_PARAMETERS = 9
SIDES = ("r12", "r13", "r23")

_SIGNS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "²": "**2", "³": "**3", "π": "pi"})
_CONSTANTS = {"pi": math.pi, "e": math.e}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_COMPARISONS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_ELEMENTARY = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "abs")
FUNCTIONS = (*_ELEMENTARY, "erf", "erfc")

_RULE = f"A formula holds r, numbers, parameters, + - * / ^, < and >, and {', '.join(FUNCTIONS)}."

# What `scaled` writes into a text, and finds there again.
_WORD = r"(?<![^\W²³])({})(?![^\W²³])"  # a power may follow it
_ENERGY_FACTOR = re.compile(r"([\d.]+(?:e[+-]\d+)?) \* \((.*)\)")
_LENGTH_FACTOR = r"\(({}) / ([\d.]+(?:e[+-]\d+)?)\)"


@dataclass(frozen=True, repr=False)
class Formula(Form):
    """V(r) from a line of text, which is safe to take from anyone and is saved with a result.

    Parameters
    ----------
    text
        Up to 300 characters: r, numbers, pi, e, parameters, + - * / and ^ or **, and the functions
        exp, log, sqrt, sin, cos, tan, sinh, cosh, tanh, abs, erf and erfc. A comparison is 1 or 0,
        so "-4 * (r < 1)" is a square well. With r12, r13 and r23 in place of r, it is a
        three-body force.
    parameters
        A number for each other name in the text, of which there may be nine.

    Examples
    --------
    >>> well = hw.potentials.Formula("-D / cosh(r / a)^2", {"D": 3, "a": 2})
    >>> float(well(0)), well
    (-3.0, Formula('-D / cosh(r / a)^2', {'D': 3.0, 'a': 2.0}))
    """

    text: str
    parameters: Any = ()  # kept as (name, value) pairs, so that a formula can be hashed

    def __post_init__(self) -> None:
        names = parameter_names(self.text)
        try:
            given = dict(self.parameters)
        except (TypeError, ValueError):
            raise TypeRefusal(
                f"parameters={self.parameters!r} names no numbers. Write it like {{'D': 4}}."
            ) from None
        if given.keys() != set(names):
            raise Refusal(
                f"The formula {self.text!r} has the parameters {list(names)}, but values were "
                f"given for {list(given)}. Give one number for each."
            )
        values = tuple((name, finite_number(given[name], name)) for name in names)
        object.__setattr__(self, "parameters", values)

    def __call__(self, r: ArrayLike, *others: ArrayLike) -> np.ndarray:
        radii, names = [np.multiply(each, 1.0) for each in (r, *others)], _distances(self.text)
        if len(radii) != len(names):
            raise TypeRefusal(f"{self} takes {', '.join(names)}. Pass one value for each.")
        known = {**_CONSTANTS, **dict(self.parameters), **dict(zip(names, radii, strict=True))}
        return np.add(_value(_parsed(self.text), known), np.zeros(np.broadcast(*radii).shape))

    @property
    def is_three_body(self) -> bool:
        return _distances(self.text) == SIDES

    def reordered(self, order: Sequence[int]) -> Self:
        """The three-body formula in which side number `order[k]` stands for side number k."""
        side = re.compile(_WORD.format("|".join(SIDES)))
        return replace(self, text=side.sub(lambda m: SIDES[order[SIDES.index(m[1])]], self.text))

    def scaled(self, r_factor: float, V_factor: float) -> Self:
        """V_factor V(r / r_factor). The factors go into the text, and join any that are there."""
        text, outer = self.text, _ENERGY_FACTOR.fullmatch(self.text)
        if outer and _is_balanced(outer[2]):
            text, V_factor = outer[2], V_factor * float(outer[1])
        names = "|".join(_distances(self.text))
        radius, divided = (re.compile(pattern.format(names)) for pattern in (_WORD, _LENGTH_FACTOR))
        lengths = [length for _, length in divided.findall(text)]
        if len(set(lengths)) == 1 and len(lengths) == len(radius.findall(text)):
            text, r_factor = divided.sub(r"\1", text), r_factor * float(lengths[0])
        if not math.isclose(r_factor, 1, rel_tol=1e-10):
            text = radius.sub(rf"(\1 / {r_factor:.12g})", text)
        if not math.isclose(V_factor, 1, rel_tol=1e-10):
            text = f"{V_factor:.12g} * ({text})"
        return replace(self, text=text)

    def __repr__(self) -> str:
        parameters = f", {dict(self.parameters)}" if self.parameters else ""
        return f"Formula({self.text!r}{parameters})"


def parameter_names(text: str) -> tuple[str, ...]:
    """The free names of a formula, as they appear in it. Refuses text that is no formula."""
    if not isinstance(text, str):
        raise TypeRefusal(f"text={text!r} is not text. Write it like '-4 * exp(-r^2)'.")
    used = [node for node in ast.walk(_parsed(text)) if isinstance(node, ast.Name)]
    in_order = (node.id for node in sorted(used, key=lambda node: node.col_offset))
    known = (*_distances(text), *_CONSTANTS, *FUNCTIONS)
    names = tuple(name for name in dict.fromkeys(in_order) if name not in known)
    if len(names) > MOST_PARAMETERS:
        raise Refusal(
            f"The formula has {len(names)} parameters, and may have {MOST_PARAMETERS}. "
            "Write numbers for the others."
        )
    return names


def constant_value(text: str) -> float:
    """The value of a formula that holds no r and no parameter.

    >>> constant_value("2^3 / 16")
    0.5
    """
    tree, names = _tree_and_names(text)
    if unknown := sorted(names - _CONSTANTS.keys()):
        raise Refusal(f"{unknown[0]!r} has no value. Write a number for it.")
    with np.errstate(all="ignore"):
        return finite_number(_value(tree, _CONSTANTS), text)


@lru_cache(maxsize=64)
def _parsed(text: str) -> ast.expr:
    tree, names = _tree_and_names(text)
    if names.isdisjoint(("r", *SIDES)):
        raise Refusal(
            f"The formula {text!r} has no r in it. Call the distance r or, in a three-body force, "
            "the distances r12, r13 and r23."
        )
    return tree


@lru_cache(maxsize=64)
def _distances(text: str) -> tuple[str, ...]:
    """The names of a formula's arguments. Beside an r, a name such as r12 is a parameter."""
    return ("r",) if "r" in _tree_and_names(text)[1] else SIDES


def _tree_and_names(text: str) -> tuple[ast.expr, set[str]]:
    if len(text) > LONGEST_FORMULA:
        raise Refusal(
            f"The formula has {len(text)} characters, and may have {LONGEST_FORMULA}. Shorten it."
        )
    if reserved := [word for word in re.findall(r"[A-Za-z_]\w*", text) if keyword.iskeyword(word)]:
        raise Refusal(f"The word {reserved[0]!r} cannot stand in a formula. Use another name.")
    try:
        if "#" in text:
            raise SyntaxError  # Python would drop the rest as a comment
        tree = ast.parse(" ".join(text.translate(_SIGNS).split()), mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise Refusal(
            f"The formula {text!r} cannot be read. Close every bracket, and write * for each "
            "product, as in -4 * exp(-r^2)."
        ) from None
    names: dict[str, float] = defaultdict(float)
    with np.errstate(all="ignore"):
        _value(tree, names)  # which refuses all that is not allowed, and lists the names
    return tree, set(names)


def _value(node: ast.expr, known: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(int() | float() as number) if type(number) is not bool and number < 1e308:
            return np.float64(number)  # an exact power of integers could take for ever
        case ast.Name(name) if name not in FUNCTIONS:
            return known[name]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(left, known), _value(right, known))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(operand, known))
        case ast.Compare(left, signs, rest) if all(type(sign) in _COMPARISONS for sign in signs):
            sides = [np.real(_value(side, known)) for side in (left, *rest)]
            links = zip(signs, sides, sides[1:], strict=False)
            return math.prod((_COMPARISONS[type(sign)](a, b) for sign, a, b in links), start=1.0)
        case ast.Call(ast.Name(name), [argument], []) if name in _ELEMENTARY:
            return getattr(np, name)(_value(argument, known))
        case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
            from scipy import special  # slow to import

            return getattr(special, name)(_value(argument, known))
    raise Refusal(f"{ast.unparse(node)!r} cannot stand in a formula. {_RULE}")


def _is_balanced(text: str) -> bool:
    """Whether no bracket closes before it has opened."""
    return all(text.count("(", 0, at) >= text.count(")", 0, at) for at in range(len(text) + 1))
