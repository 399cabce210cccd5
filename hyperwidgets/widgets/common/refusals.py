"""Telling a refused entry from a failed calculation, and putting it in a control's words."""

import dis
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")

_LIBRARIES = ("numpy", "scipy", "xarray", "pandas", "matplotlib", "sympy")


def is_refusal(error: Exception) -> bool:
    """Whether a check raised this on purpose, rather than NumPy or Python in mid-calculation."""
    last = error.__traceback__
    if last is None or not isinstance(error, ValueError | TypeError):
        return False
    while last.tb_next:
        last = last.tb_next
    frame = last.tb_frame
    is_raised = frame.f_code.co_code[last.tb_lasti] == dis.opmap["RAISE_VARARGS"]
    sources = frame.f_globals.get("__name__", ""), type(error).__module__
    return is_raised and not any(source.startswith(_LIBRARIES) for source in sources)


def failure_text(error: Exception) -> str:
    """A sentence for an error that is not the user's."""
    return (
        "The calculation failed, through no fault of your entry "
        f"({type(error).__name__}: {str(error)[:200]}). Other settings may work."
    )


def in_words_of(labels: Mapping[str, str], message: str) -> str:
    """A message of the library, with the labels of controls for the names of arguments.

    >>> in_words_of({"K_max": "K up to"}, "K_max=7 is too small. Raise K_max.")
    '“K up to” = 7 is too small. Raise “K up to”.'
    """

    def reworded(match: re.Match[str]) -> str:
        name, equals = match.groups()
        if name not in labels or not (equals or "_" in name):
            return match[0]
        return f"“{labels[name]}”" + (" = " if equals else "")

    message = re.sub(r"(?<![\w.(])([A-Za-z_]\w*)(=?)", reworded, message)
    return message.replace(". Pass ", ". Enter ").replace("math.inf", "inf")


def or_refusal(function: Callable[..., T], /, *arguments: Any, **options: Any) -> T | str:
    """The result of a call, or the sentence with which the library refused it."""
    try:
        return function(*arguments, **options)
    except ValueError as error:
        if not is_refusal(error):
            raise
        return str(error)
