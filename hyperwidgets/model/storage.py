"""Results as netCDF files; docs/schema.md describes the format."""

import io
import json
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

FORMAT = 1

_VERSION, _MANIFEST = "hyperwidgets_format", "hyperwidgets_manifest"
_RESERVED = {"bool", "byte", "char", "double", "float", "int", "int64", "real", "short", "string"}


def save(result: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write any result as a netCDF file, which `load` restores and plain xarray opens.

    The file holds no code. An existing file is replaced only once the new one is complete.
    """
    content, target = netcdf_bytes(result), Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"The folder of {os.fspath(path)!r} does not exist. Create it first."
        )
    unfinished = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with unfinished.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            unfinished.chmod(target.stat().st_mode)
        unfinished.replace(target)
    finally:
        unfinished.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Any:
    """Read the Dataset or DataArray that `save` wrote, in this or any earlier release."""
    content, name = Path(path).expanduser().read_bytes(), repr(os.fspath(path))
    foreign = f"{name} was not written by hw.save. If it is netCDF, use xarray.open_dataset."
    damaged = f"{name} is cut short or damaged. Copy it again, or save the result anew."
    if not content.startswith(b"CDF"):
        raise ValueError(damaged if b"CDF".startswith(content) else foreign)
    try:
        stored = xr.load_dataset(
            io.BytesIO(content), engine="scipy", decode_times=False, decode_timedelta=False
        )
    except Exception as error:  # the reader fails in many ways on a broken file
        raise ValueError(damaged) from error
    if _VERSION not in stored.attrs:
        raise ValueError(foreign)
    if not np.array_equal(stored.attrs[_VERSION], FORMAT):
        raise ValueError(
            f"{name} has the format {stored.attrs[_VERSION]}, and this release reads up to "
            f"{FORMAT}. Upgrade hyperwidgets."
        )
    try:
        return _restored(stored, json.loads(stored.attrs[_MANIFEST]))
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(damaged) from error


def netcdf_bytes(result: xr.Dataset | xr.DataArray) -> bytes:
    """The content of a result's file."""
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise TypeError(
            f"A {type(result).__name__} cannot be saved. Pass the Dataset or DataArray that a "
            "call returned, or a widget's `data`."
        )
    manifest: dict[str, Any] = {"attrs": _json_attrs(result.attrs), "variables": {}}
    if isinstance(result, xr.DataArray):
        is_taken = result.name in (None, *result.coords, *result.dims)
        key = "values" if is_taken else str(result.name)
        manifest["array"] = {"key": key, "name": result.name}
        result = result.to_dataset(name=key)
    variables = {}
    for name, variable in result.variables.items():
        entry, packed = _packed(str(name), variable)
        manifest["variables"][name] = entry | {"coordinate": name in result.coords}
        if variable.size:  # classic netCDF has no empty dimensions
            variables[name] = packed
    attrs = _plain_attrs(manifest["attrs"]) | {_VERSION: FORMAT, _MANIFEST: json.dumps(manifest)}
    stored = xr.Dataset(variables, attrs=attrs).set_coords(variables.keys() & result.coords.keys())
    return bytes(stored.to_netcdf(engine="scipy"))


def _packed(name: str, variable: xr.Variable) -> tuple[dict[str, Any], xr.Variable]:
    values, dims = variable.values, variable.dims
    entry: dict[str, Any] = {"dims": dims, "shape": values.shape, "dtype": values.dtype.str}
    if values.dtype.kind == "c":
        values, dims = np.stack([values.real, values.imag], axis=-1), (*dims, "re_im")
    elif values.dtype.kind in "iu" and abs(values.astype(float)).max(initial=0) >= 2**31:
        values = values.astype(str)
    elif values.dtype.kind == "O":
        entry["exact"] = not all(isinstance(value, str) for value in values.flat)
        texts = [_exact_text(name, value) if entry["exact"] else value for value in values.flat]
        values = np.array(texts, str).reshape(values.shape)
    elif values.dtype.kind not in "biufU":
        raise TypeError(f"{name!r} holds {values.dtype} values, which cannot be saved. Drop it.")
    attrs = _json_attrs(variable.attrs)
    return entry | {"attrs": attrs}, xr.Variable(dims, values, _plain_attrs(attrs))


def _restored(stored: xr.Dataset, manifest: dict[str, Any]) -> xr.Dataset | xr.DataArray:
    parts: tuple[dict[str, xr.Variable], ...] = {}, {}
    for name, entry in manifest["variables"].items():
        dtype = np.dtype(entry["dtype"])
        values = stored[name].values if all(entry["shape"]) else np.zeros(entry["shape"], dtype)
        if values.size and dtype.kind == "c":
            values = np.ascontiguousarray(values, float).view(complex)
        elif entry.get("exact"):
            values = np.array([_exact_number(text) for text in values.flat], object)
        values = values.astype(dtype).reshape(entry["shape"])
        parts[entry["coordinate"]][name] = xr.Variable(entry["dims"], values, entry["attrs"])
    result = xr.Dataset(parts[0], parts[1], attrs=manifest["attrs"])
    if "array" not in manifest:
        return result
    array = result[manifest["array"]["key"]]
    array.name = manifest["array"]["name"]
    return array


def _json_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    try:
        return json.loads(json.dumps(dict(attrs), default=lambda value: value.tolist()))
    except (AttributeError, TypeError) as error:
        raise TypeError(
            f"Of the attributes {list(attrs)}, one is not text, a number or a list of these, so it "
            "cannot be saved. Convert it with str, or remove it."
        ) from error


def _plain_attrs(attrs: dict[str, Any]) -> dict[str, Any]:
    """A copy for other programs; `load` reads the manifest."""
    simple = {
        name: value
        for name, value in attrs.items()
        if name.isidentifier() and name not in _RESERVED
    }
    fits = lambda v: type(v) in (str, float) or (type(v) is int and abs(v) < 2**31)  # noqa: E731
    return {name: value if fits(value) else json.dumps(value) for name, value in simple.items()}


def _exact_text(name: str, number: Any) -> str:
    """A sum of terms i^k (p / q) sqrt(n), as a list of [k, p, q, n]."""
    import sympy as sp

    terms = []
    for term in sp.Add.make_args(number) if isinstance(number, sp.Expr) else [sp.nan]:
        ratio, root = term.as_coeff_Mul()
        if not (ratio.is_Rational and (root**2).is_Integer):
            raise TypeError(
                f"{name!r} holds the object {number!r}, which cannot be saved. Drop it."
            )
        terms.append([int(bool(root**2 < 0)), int(ratio.p), int(ratio.q), abs(int(root**2))])
    return json.dumps(terms)


def _exact_number(text: str) -> Any:
    import sympy as sp

    terms = (map(int, term) for term in json.loads(text))
    return sp.Add(*(sp.I**k * sp.Rational(p, q) * sp.sqrt(n) for k, p, q, n in terms))
