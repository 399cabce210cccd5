"""One calculation at many values of its parameters."""

import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, as_completed
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ..model.progress import track, working
from ..model.schema import describe

# Each wave function has a grid and components of its own, so these never line up.
_OWN_DIMENSIONS = ("harmonic", "component", "edge", "stage")


def scan(
    calculation: Callable[..., Any], /, *, executor: Executor | None = None, **values: Iterable[Any]
) -> xr.Dataset:
    """Call `calculation(name=value, ...)` for every combination of values, and join the results.

    A point that fails is NaN, with its message in `failure`. After an interrupt the finished
    points are returned. Both cases give a warning. Wave functions are left out, and attributes
    that differ between points become variables.

    Parameters
    ----------
    calculation
        Returns any result of this package, or a number.
    executor
        Any `concurrent.futures.Executor`, such as Dask's `client.get_executor()`.

    Examples
    --------
    >>> def ion(charge):
    ...     e, nucleus = hw.Particle("e", 1, -1), hw.Particle("nucleus", np.inf, charge)
    ...     return hw.bound_states(hw.System([e, nucleus]), "S")
    >>> hw.scan(ion, charge=[1, 2, 3]).energy.values.ravel().round(9)
    array([-0.5, -2. , -4.5])
    """
    axes = {name: _axis(name, given) for name, given in values.items()}
    if not callable(calculation) or not axes:
        raise TypeError("Pass a function and its values, as in hw.scan(ion, charge=[1, 2, 3]).")
    points = [dict(zip(axes, point, strict=True)) for point in product(*axes.values())]
    outcomes: dict[int, xr.Dataset | Exception] = {}
    try:
        with working("Scan"):
            _run(calculation, points, executor, outcomes)
    except KeyboardInterrupt:
        if not any(isinstance(outcome, xr.Dataset) for outcome in outcomes.values()):
            raise
    results = {n: o for n, o in sorted(outcomes.items()) if isinstance(o, xr.Dataset)}
    if not results:
        raise ValueError(f"Every point failed; at {points[0]}: {outcomes[0]!r}") from outcomes[0]  # type: ignore[misc]
    failures = [
        "" if n in results else repr(outcomes[n]) if n in outcomes else "interrupted"
        for n in range(len(points))
    ]
    if len(results) < len(points):
        first = next(n for n, text in enumerate(failures) if text)
        warnings.warn(
            f"{len(points) - len(results)} of {len(points)} points are missing, the first at "
            f"{points[first]}: {failures[first]}. See the variable `failure`.",
            stacklevel=2,
        )
    return _joined(results, failures, axes)


def _axis(name: str, given: Any) -> list[Any]:
    array = np.asarray(
        list(given) if isinstance(given, Iterable) and not isinstance(given, str) else given
    )
    if array.ndim != 1 or array.dtype.kind not in "iufU" or not 0 < len(set(array)) == len(array):
        raise ValueError(
            f"{name}={given!r} cannot be scanned. Pass a list of different numbers or texts."
        )
    return array.tolist()


def _run(
    calculation: Callable[..., Any],
    points: list[dict[str, Any]],
    executor: Executor | None,
    outcomes: dict[int, xr.Dataset | Exception],
) -> None:
    if executor is None:
        for number, point in enumerate(track(points, "Points")):
            try:
                outcomes[number] = _point(calculation, point)
            except Exception as error:
                outcomes[number] = error
        return
    futures = {executor.submit(_point, calculation, point): n for n, point in enumerate(points)}
    try:
        for future in track(as_completed(futures), "Points", len(futures)):
            try:
                outcomes[futures[future]] = future.result()
            except Exception as error:
                outcomes[futures[future]] = error
    finally:
        for future, number in futures.items():
            if not future.cancel() and future.done() and future.exception() is None:
                outcomes[number] = future.result()


def _point(calculation: Callable[..., Any], point: dict[str, Any]) -> xr.Dataset:
    result = calculation(**point)
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value", promote_attrs=True)
    elif not isinstance(result, xr.Dataset):
        result = xr.Dataset({"value": np.asarray(result).item()})
    own = (*_OWN_DIMENSIONS, *["R"] * ("edge" in result.dims))
    result = result.drop_dims(own, errors="ignore")
    for name in point.keys() & result.variables.keys():
        if result[name].size != 1 or result[name].item() != point[name]:
            raise ValueError(
                f"The result has a {name!r} of its own. Give the parameter another name."
            )
        result = result.squeeze(result[name].dims).drop_vars(name)
    return result


def _joined(
    results: dict[int, xr.Dataset], failures: list[str], axes: dict[str, list]
) -> xr.Dataset:
    parts = list(results.values())
    names = dict.fromkeys(name for part in parts for name in part.attrs)
    shared = {n: v for n, v in parts[0].attrs.items() if all(p.attrs.get(n) == v for p in parts)}
    varying = [name for name in names if name not in shared and name not in axes]
    unindexed = {dim for part in parts for dim in part.dims if dim not in part.indexes}
    parts = [
        part.assign({n: part.attrs.get(n, np.nan) for n in varying}).assign_coords(
            {dim: np.arange(part.sizes[dim]) for dim in unindexed & set(part.dims)}
        )
        for part in parts
    ]
    joined = xr.concat(parts, "_point", "all", "different", "equals", join="outer")
    flags = {name: False for name, values in joined.items() if values.dtype == bool}
    joined = joined.assign_coords(_point=list(results))
    joined = joined.reindex(_point=range(len(failures)), fill_value=flags)
    joined = joined.assign(failure=("_point", failures))
    for name, variable in joined.variables.items():
        if variable.dtype == object:
            joined[name] = _without_objects(variable)
    shape = [len(axis) for axis in axes.values()]
    places = np.arange(len(failures)).reshape(shape)
    joined = joined.drop_vars("_point").isel(_point=xr.DataArray(places, axes, list(axes)))
    result = describe(joined.drop_attrs(deep=False), "scan", f"Scan over {', '.join(axes)}")
    kept = {name: value for name, value in shared.items() if name not in ("title", "kind")}
    return result.assign_attrs(kept)


def _without_objects(variable: xr.Variable) -> xr.Variable:
    """Where points are missing, text becomes empty."""
    present = variable.values[~variable.isnull().values]
    blank = type(present[0])() if present.size else ""
    return variable.copy(data=np.array(variable.fillna(blank).values.tolist()))
