"""The representations, and the choice between them. A new one takes one line in `_ENTRIES`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import xarray as xr

from ..model.checks import one_of
from .elements.representation import Elements
from .gaussians.representation import CorrelatedGaussians
from .harmonics.representation import Harmonics
from .protocol import Problem, Representation, Task
from .two_body.representation import TwoBody

HARMONICS = Harmonics()
GAUSSIANS = CorrelatedGaussians()


@dataclass(frozen=True)
class Entry:
    """A representation, and the problems for which it is preferred to all that follow it."""

    representation: Representation
    is_preferred: Callable[[Problem], bool] = lambda problem: True


def _has(bodies: int) -> Callable[[Problem], bool]:
    return lambda problem: len(problem.system.particles) == bodies


_ENTRIES = (
    Entry(Elements(), _has(3)),
    Entry(TwoBody(), _has(2)),
    Entry(GAUSSIANS, GAUSSIANS.is_preferred),
    Entry(HARMONICS),  # the last resort
)


@dataclass(frozen=True)
class Choice:
    """Who solves a problem. If that is not who was asked, `remark` says why."""

    representation: Representation
    problem: Problem
    remark: str = ""


def named(name: object) -> Representation:
    """The representation of this name."""
    known = {entry.representation.name: entry.representation for entry in _ENTRIES}
    return known[one_of(name, "representation", known)]


def representation_of(result: xr.Dataset) -> Representation:
    """The one in which a result is stored. Results of release 1.0 name none."""
    return named(result.attrs.get("representation", HARMONICS.name))


def choose(problem: Problem, task: Task, name: str | None = None) -> Choice:
    """The named representation if it can do the task, and else the best one that can."""
    asked = _asked(problem, name)
    if asked is HARMONICS and len(problem.system.particles) == 2:
        asked = None  # one harmonic is exact, so every method for two bodies is in harmonics
    if asked is None:
        return Choice(_best(problem, task), problem)
    refusal = asked.refusal(problem, task)
    if not refusal:
        return Choice(asked, problem)
    problem = replace(problem, K_max=None, l_max=None)
    other = _best(problem, task)
    remark = f"{refusal} So this result is in {other.name}, not in {asked.name}."
    return Choice(other, problem, remark)


def _asked(problem: Problem, name: str | None) -> Representation | None:
    asked = None if name is None else named(name)
    if not problem.has_cutoff:
        return asked
    if asked not in (None, HARMONICS):
        raise ValueError(
            f"K_max and l_max are cut-offs of harmonics, and do not apply to representation="
            f"{name!r}. Leave them out, and pass a tolerance instead."
        )
    return HARMONICS


def _best(problem: Problem, task: Task) -> Representation:
    refusals = []
    for entry in sorted(_ENTRIES, key=lambda entry: not entry.is_preferred(problem)):
        refusal = entry.representation.refusal(problem, task)
        if not refusal:
            return entry.representation
        # Why those made for other systems cannot do it would help nobody.
        if entry.is_preferred(problem):
            refusals.append(refusal)
    raise ValueError(" ".join(dict.fromkeys(refusals)))
