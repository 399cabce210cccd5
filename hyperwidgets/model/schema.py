"""Building a result: its variables, the attributes that all share, and the record of its system.

docs/schema.md lists them. A solver makes `quantity`s, joins them in a `dataset` and `describe`s it.
"""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..runtime.checks import Refusal, TypeRefusal
from . import potentials
from .forms.kinds import (
    Composite,
    UnsavedFunction,
    function_text,
    is_plain_rule,
    is_ready_made,
    users_code,
)
from .particles import Particle
from .system import System, forces_text, setting_of
from .units import Units

Result = TypeVar("Result", xr.Dataset, xr.DataArray)

CONVENTIONS = (
    "xi = sqrt(mu_pq) (r_p - r_q), reference mass 1; vectors ordered children first, left first; "
    "harmonics orthonormal on the unit sphere, Condon-Shortley phase"
)


def describe(
    result: Result,
    kind: str,
    title: str,
    *,
    system: System | None = None,
    term: object = None,
    fresh: object = False,  # not typed bool, so that a caller may unpack its details here
    copied: object = False,
    **details: str | int | float | None,
) -> Result:
    """Give a new `result` the attributes that explain it; details of None are left out.

    Its arrays become copies, so that editing it changes no cache, argument or other result.
    Data variables that were computed for this result alone are `fresh`, and need no copy. Nor
    does any array of a result that `dataset` has just `copied`.
    """
    if not copied:
        _copy_arrays(result, bool(fresh))
    attrs: dict[str, Any] = {"title": title, "kind": kind}
    if system is not None:
        units = system.units
        attrs["system"] = f"{system.name}; {forces_text(system)}"
        attrs["space"] = system.space
        attrs["unit_system"] = f"{units.name}: {units.energy}, {units.length}, {units.mass}"
    if term is not None:
        attrs["term"] = str(term)
    for key, value in details.items():
        if value is not None:
            attrs[key] = value.item() if isinstance(value, np.generic) else value
    attrs["conventions"] = CONVENTIONS
    if system is not None:
        attrs["system_json"] = system_to_json(system)
    result.attrs.update(attrs)  # a copy would cost a small evaluation a tenth of its time
    return result


def _copy_arrays(result: xr.Dataset | xr.DataArray, fresh: bool) -> None:
    variables = list(result.coords.variables.values())
    if not fresh and isinstance(result, xr.Dataset):
        variables = list(result.variables.values())
    elif not fresh:
        variables.append(result.variable)
    for variable in variables:
        if not isinstance(variable, xr.IndexVariable):  # which pandas has made a read-only copy
            variable.data = variable.values.copy("K")


def quantity(
    dims: str | Sequence[str], values: ArrayLike, long_name: str, units: str | None = None
) -> xr.Variable:
    """A variable that says what it is; dimensionless ones have no units."""
    attrs = {"long_name": long_name} | ({"units": units} if units else {})
    return _variable(dims, np.asarray(values), attrs)


def dataset(
    variables: Mapping[Any, Any],
    coords: Mapping[Any, Any] | None = None,
    attrs: Mapping[Any, Any] | None = None,
) -> xr.Dataset:
    """As `xr.Dataset`, of copies. A value is a variable, (dims, values), or a coordinate's values.

    It tells xarray that the arrays are NumPy's. Otherwise xarray loads Dask to find out, wherever
    that is installed, which takes several times as long as finding a level.
    """
    labels, indexes = {name: _copied(name, value) for name, value in (coords or {}).items()}, {}
    for name, label in list(labels.items()):
        if label.dims == (name,):
            indexes[name] = xr.indexes.PandasIndex(pd.Index(label.values), name, label.dtype)
            labels |= indexes[name].create_variables({name: label})
    data = {name: _copied(name, value) for name, value in variables.items()}
    return xr.Dataset(data, xr.Coordinates(labels, indexes), attrs)


def _copied(name: str, value: Any) -> xr.Variable:
    if isinstance(value, xr.Variable):
        return value.copy(deep=True)  # which leaves a deferred one unread
    dims, values, *attrs = value if isinstance(value, tuple) else (name, value)
    return _variable(dims, np.array(values), *attrs)


def _variable(dims: Any, values: np.ndarray, attrs: Any = None) -> xr.Variable:
    return xr.Variable(dims, values, attrs, fastpath=not values.dtype.hasobject)


def matrix(
    values: Any,
    rows: Mapping[Any, Any] | None = None,
    columns: Mapping[Any, Any] | None = None,
    *,
    name: str,
    units: str | None = None,
) -> xr.DataArray:
    """A (row, column) matrix whose labels `K`, ... become `row_K`, ... and `column_K`, ...

    `rows` and `columns` map names to one-dimensional labels, as a basis's `coords` do.
    """
    coords = {**side_labels("row", rows or {}), **side_labels("column", columns or {})}
    attrs = {"units": units} if units else {}
    return xr.DataArray(values, dims=("row", "column"), coords=coords, name=name, attrs=attrs)


def side_labels(side: str, labels: Mapping[Any, Any]) -> dict[Hashable, Any]:
    """Coordinates along the dimension `side`, each named `side_label`."""
    return {
        f"{side}_{name}": (side, np.asarray(values))
        for name, values in labels.items()
        if np.ndim(values) == 1
    }


def require_kind(result: Any, *kinds: str, source: str) -> None:
    """Refuse anything but a result of one of these kinds; `source` names a call that makes one."""
    found = result.attrs.get("kind") if isinstance(result, xr.Dataset | xr.DataArray) else None
    if found not in kinds:
        what = f"a result of kind {found!r}" if found else f"a plain {type(result).__name__}"
        raise TypeRefusal(
            f"Got {what}, where one of kind {' or '.join(map(repr, kinds))} is needed. "
            f"Pass what {source} returns, with its attributes."
        )


def system_of(result: xr.Dataset | xr.DataArray) -> System:
    """The system that a result records. A user's own functions come back by name only."""
    if "radial_system" in result.attrs:
        raise Refusal(
            "This result is of a RadialSystem, which has no particles. Pass that of a System. Of "
            "radial levels, the mean of f(r) is "
            '(levels.weight * levels.radial**2 * f(levels.r)).sum(["r", "channel"]).'
        )
    if "system_json" not in result.attrs:
        raise Refusal("This result records no system. Pass one that a dynamics call returned.")
    record = json.loads(result.attrs["system_json"])
    return System(
        [Particle(**{**fields, "mass": float(fields["mass"])}) for fields in record["particles"]],
        _from_record(record["potential"]),
        units=Units(**record["units"]),
        three_body=_from_record(record.get("three_body")),
        hyperradial=_from_record(record["hyperradial"]),
        extra=_from_record(record["extra"]),
        name=record["name"],
        **record.get("setting", {}),  # format 1 has none, and is in three dimensions
    )


def system_to_json(system: System) -> str:
    """Strict JSON, in which an infinite mass is the string "inf"."""
    particles = [
        {**asdict(p), "mass": p.mass if np.isfinite(p.mass) else "inf"} for p in system.particles
    ]
    return json.dumps(
        {
            "name": system.name,
            "particles": particles,
            "potential": _to_record(system.potential),
            **({} if system.three_body is None else {"three_body": _to_record(system.three_body)}),
            "hyperradial": _to_record(system.hyperradial),
            "extra": _to_record(system.extra),
            "units": asdict(system.units),
            "setting": setting_of(system),
        }
    )


def _to_record(force: Any) -> Any:
    """Plain data from which a ready-made form is rebuilt. Any other is only named."""
    if force is None:
        return None
    if isinstance(force, Mapping):
        return [[*pair, _to_record(V)] for pair, V in force.items()]
    if isinstance(force, Composite) and is_ready_made(force):
        parts = {name: _to_record(part) for name, part in force.parts.items()}
        return {"form": type(force).__name__, "parts": parts}
    if is_ready_made(force):
        return {"form": type(force).__name__, **asdict(force)}
    form = type(force).__name__ if is_plain_rule(force) else "function"
    return {"form": form, "name": function_text(users_code(force))}


def _from_record(record: Any) -> Any:
    if record is None:
        return None
    if isinstance(record, list):
        return {tuple(numbers): _from_record(V) for *numbers, V in record}
    form = record.pop("form")
    if form in ("ByWave", "ByJ"):
        return getattr(potentials, form)(UnsavedFunction(record["name"]))
    if form in ("NonCentral", "InWaves"):
        parts = {name: _from_record(part) for name, part in record["parts"].items()}
        return getattr(potentials, form).of_parts(parts)
    if form == "Tabulated":
        record.setdefault("zero", 0.0)  # a table that was saved without one counts from 0
    if form in potentials.__all__:
        return getattr(potentials, form)(**record)
    return UnsavedFunction(record["name"])
