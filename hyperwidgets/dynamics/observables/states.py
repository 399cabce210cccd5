"""The states of a result, as an observable sees them.

A result holds each wave function at the last few cut-offs, its stages. An observable is computed at
every stage by a method of `representations.protocol.States`, and its trend gives its error. A new
one needs a function such as this in any module here, and a line in each of `__init__.pyi` and
docs/reference.md:

>>> from hyperwidgets.dynamics.requests import with_error
>>> @with_table_errors
... def mean_inverse_distance(levels: xr.Dataset, pair: Pair) -> xr.Dataset:
...     stored = StoredLevels.of(levels)
...     by_stage = stored.states.mean(stored.checked_pair(pair), lambda r: 1 / r)
...     value, error = stored.finest(by_stage)
...     unit = f"1/{stored.system.units.length}"
...     variables = with_error("inverse_distance", "state", value, error, "mean of 1/r", unit)
...     return stored.result("inverse distance", "Mean inverse distance", variables)
>>> hydrogen = hw.bound_states(hw.System.named("H"), "S", count=2)
>>> mean_inverse_distance(hydrogen, (1, 2)).inverse_distance.values.round(6)
array([1.  , 0.25])

For a function of all the positions, use `States.moments`, and mind its conditions. In `moments.py`,
`multipole_moments` shows how `position_rows` turns its Jacobi vectors into positions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import wraps
from typing import Any, cast

import numpy as np
import xarray as xr

from ...model.arguments import checked_pair
from ...model.schema import dataset, describe, require_kind, system_of
from ...model.system import Pair, System
from ...representations.protocol import States
from ...representations.registry import representation_of
from ...runtime.caching import cached
from ...runtime.checks import Refusal
from ...runtime.progress import working
from ..bound.levels import bound_states
from ..requests import Call, Variables
from ..table_errors import add_changes, perturbed_systems, tables_of

_INHERITED = ("term", "l_max", "representation", "tolerance", "warning")


@dataclass(frozen=True)
class StoredLevels:
    """A result of `bound_states`. If one state was picked from it, `levels` has its axis back."""

    levels: xr.Dataset
    is_single: bool
    system: System
    states: States

    @staticmethod
    def of(result: xr.Dataset) -> "StoredLevels":
        require_kind(result, "bound states", source="hw.bound_states")
        is_single = "state" not in result.dims
        levels = _with_state_dimension(result) if is_single else result
        states = representation_of(levels).states(levels)
        return StoredLevels(levels, is_single, states.system, states)

    def checked_pair(self, pair: object) -> Pair:
        return checked_pair(pair, len(self.system.particles))

    def finest(self, by_stage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The finest of values (stage, state, ...), with |limit - finest| + the limit's error."""
        limit, error = self.limit(by_stage)
        return by_stage[-1], error + abs(limit - by_stage[-1])

    def limit(self, by_stage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The extrapolation of values (stage, state, ...), and its error."""
        limit, error = self.states.limit(by_stage)
        return limit, self.if_bound(error)

    def if_bound(self, error: np.ndarray) -> np.ndarray:
        """Errors (state, ...), made infinite for a state of the continuum, which fills its box."""
        is_continuum = np.isnan(self.levels.limit.values).reshape(-1, *[1] * (error.ndim - 1))
        return np.where(is_continuum, np.inf, error)

    def result(
        self,
        kind: str,
        title: str,
        variables: Variables,
        coords: Variables | None = None,
        **details: str,
    ) -> xr.Dataset:
        """A dataset along `state`, with the attributes of the levels and these `details`."""
        result = dataset(variables, {**(coords or {}), "state": self.levels.state.values})
        inherited = {name: self.levels.attrs.get(name) for name in _INHERITED}
        inherited |= {"system": self.system, "K_max": self.states.K_max, **details}
        describe(result, kind, f"{title}: {self.system.name}", copied=True, **inherited)
        return result.isel(state=0) if self.is_single else result


def with_table_errors(observable: Call) -> Call:
    """Give an observable a progress bar, and add to its errors those of any tabulated force."""

    @wraps(observable)
    def call(levels: xr.Dataset, *arguments: Any, **options: Any) -> xr.Dataset:
        with working(observable.__name__.replace("_", " ").capitalize()):
            result = observable(levels, *arguments, **options)
            # The solver's error in a state goes as the root of that in the energy, but the table's
            # only in proportion. So the table matters only where it dominates the energy's error.
            if "table_error" in levels and (levels.table_error > levels.limit_error / 2).any():
                others = (observable(other, *arguments, **options) for other in _perturbed(levels))
                add_changes(result, others)
        return result

    return cast(Call, call)


def _perturbed(levels: xr.Dataset) -> Iterator[xr.Dataset]:
    """The same levels, with each perturbed curve in place of the table."""
    system = system_of(levels)
    if not tables_of(system):
        raise Refusal("The result does not record its table.")
    settings = {"count": int(levels.state.max()) + 1, "representation": levels.representation}
    if len(system.particles) > 2:
        settings["tolerance"] = float(levels.table_error.min()) / 10
    settings |= representation_of(levels).cutoffs_of(levels)
    for solved in _solve_perturbed(system, levels.term, **settings):
        yield solved.sel(state=levels.state.values)


@cached
def _solve_perturbed(system: System, term: str, **settings: Any) -> list[xr.Dataset]:
    others = perturbed_systems(system, always_three=True)
    return [bound_states(other, term, **settings) for other in others]


def _with_state_dimension(picked: xr.Dataset) -> xr.Dataset:
    """Undo `isel(state=n)`. What has stages belongs to a state, and the bases to all of them."""
    names = [name for name, values in picked.items() if {"stage", "rung"} & set(values.dims)]
    names += [name for name in ("energy", "limit", "limit_error", "bound") if name in picked]
    restored = picked[names].expand_dims("state")
    return picked.drop_vars([*names, "state"]).merge(restored).assign_attrs(picked.attrs)
