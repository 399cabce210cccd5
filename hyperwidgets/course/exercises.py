"""The check under each exercise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, repr=False)
class Verdict:
    """True if the answer passed. It prints as a sentence."""

    passed: bool
    sentence: str

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.sentence


def check(answer: Any, test: Callable[[Any], Any], *, hint: str) -> Verdict:
    """Whether `test(answer)` holds throughout. Nothing is raised, so a notebook runs on.

    Examples
    --------
    >>> hw.check(..., lambda n: n**2 == 9, hint="Take a square root.")
    Not answered yet. Hint: Take a square root.
    >>> hw.check(3, lambda n: n**2 == 9, hint="Take a square root.")
    Correct.
    """
    if answer is ... or answer is None:
        return Verdict(False, f"Not answered yet. Hint: {hint}")
    try:
        outcome = np.asarray(test(answer))
    except Exception as error:
        return Verdict(False, f"The check met {type(error).__name__}: {error}\nHint: {hint}")
    if outcome.size and outcome.all():
        return Verdict(True, "Correct.")
    return Verdict(False, f"Not yet. Hint: {hint}")
