"""The levels of several terms, computed in the background, coarse first."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...dynamics.bound.states import bound_states, level_steps
from ...model.system import System
from ..common.continuum import resonance_window
from ..common.refusals import or_refusal
from ..common.results import Result, code_of

Level = tuple[str, int]
"""A term, and a state of it."""


@dataclass(frozen=True)
class Settings:
    """The arguments of `bound_states` but the term."""

    system: System
    count: int
    K_max: int | None
    tolerance: float | None
    representation: str | None

    @property
    def accuracy(self) -> dict[str, Any]:
        """The keywords that every dynamics call takes."""
        names = "K_max", "tolerance", "representation"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


@dataclass(frozen=True, eq=False)
class Lines:
    """The resonances of a term, and the threshold below which they were sought."""

    found: Result[xr.Dataset]
    threshold: float


@dataclass(frozen=True, eq=False)
class Column:
    """One term. Text in place of a result says why there is none."""

    levels: Result[xr.Dataset] | str = ""
    final: bool = False
    lines: Lines | str = ""

    @property
    def data(self) -> xr.Dataset | None:
        """A result of `bound_states`, if there is one."""
        return None if isinstance(self.levels, str) else self.levels.value

    @property
    def energies(self) -> np.ndarray:
        """Of the levels that are bound."""
        if self.data is None:
            return np.zeros(0)
        best = np.where(np.isfinite(self.data.limit), self.data.limit, self.data.energy)
        return best[: int(np.cumprod(self.data.bound.values).sum())]


Columns = Mapping[str, Column]


def filled(
    settings: Settings, start: Columns, with_lines: bool, urgent: Callable[[], str]
) -> Iterator[Columns]:
    """A first step of every term, then the finer ones of the `urgent` term before the others'."""
    columns, first = dict(start), urgent()
    steps = {term: _steps(settings, term) for term, column in start.items() if not column.final}
    unstarted = sorted(steps, key=lambda term: term != first)
    if not steps:
        yield dict(columns)
    while steps:
        term = unstarted.pop(0) if unstarted else min(steps, key=lambda term: term != urgent())
        step = next(steps[term], None) if term == first else or_refusal(next, steps[term], None)
        if isinstance(step, Result):
            columns[term] = Column(step)
        else:
            columns[term] = Column(step or columns[term].levels, final=True)
            del steps[term]
        yield dict(columns)
    for term, column in columns.items():
        if with_lines and not column.lines:
            columns[term] = replace(column, lines=or_refusal(_lines, settings, term))
            yield dict(columns)


def _steps(settings: Settings, term: str) -> Iterator[Result[xr.Dataset]]:
    options = {"count": settings.count, **settings.accuracy}
    code = code_of(bound_states, settings.system, term, **options)
    for levels in level_steps(settings.system, term, **options):
        yield Result(levels, code)


def _lines(settings: Settings, term: str) -> Lines:
    window = resonance_window(settings.system, term)
    cutoffs = {name: value for name, value in settings.accuracy.items() if name != "tolerance"}
    return Lines(window.search(settings.system, term, **cutoffs), window.thresholds[1])
