"""A matrix, or a family of matrices along one parameter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...dynamics.adiabatic.eigenphases import usual_lengths
from ...dynamics.adiabatic.matrices import charge_matrix, k2_matrix
from ...harmonics.rotations.matrices import kinematic_rotation
from ...harmonics.symmetry.combinations import symmetric_basis
from ...model.schema import system_of
from ...model.system import System
from ...runtime.checks import Refusal, TypeRefusal
from ..common.export.bases import BasisCall
from ..common.export.code import Result, call_code, computed
from ..common.look.text import rounded
from ..common.views.term_view import require_adiabatic_picture

Matrix = Result[xr.DataArray]

QUANTITIES = {
    "Z": "Z, the Coulomb charge",
    "Z by pair": "Z, pair by pair",
    "k2": "k², along R",
    "rotation": "kinematic rotation",
}
_MOST_WRITTEN_OUT = 100_000  # elements


@dataclass(frozen=True)
class Family:
    """`matrix(n)` is for the parameter's value `values[n]`. A slider begins at `start`."""

    parameter: str
    values: Sequence[str]
    matrix: Callable[[int], Matrix]
    start: int = 0


def of_ready(source: Any) -> Family:
    """Take a basis, a matrix, or a stack of matrices."""
    if isinstance(source, xr.Dataset):
        if source.attrs.get("kind") == "basis":
            return _of_ready_basis(source)
        names = [str(name) for name, variable in source.items() if variable.ndim in (2, 3)]
        raise TypeRefusal(
            f"A Dataset is not one matrix. Pass one of its variables: {', '.join(names) or 'none'}."
        )
    array = source if isinstance(source, xr.DataArray) else xr.DataArray(np.asarray(source))
    if array.dtype.kind not in "iufcO" or np.isinf(array.values.astype(complex)).any():
        raise TypeRefusal(f"This {array.dtype} array is not a matrix of finite numbers. Pass one.")
    return _of_array(array.copy(), lambda part, _: _written_out(part))


def of_system(system: System, term: str, quantity: str, K_max: int, energy: float) -> Family:
    require_adiabatic_picture(system, term)
    if quantity == "rotation":
        return _rotations(computed(symmetric_basis, system, term, K_max))
    if quantity == "k2":
        radii = [rounded(R, 3) for R in usual_lengths(system)[0] * np.linspace(0.1, 1, 46) ** 2]
        return Family(
            "R",
            [f"{R:g} {system.units.length}" for R in radii],
            lambda n: computed(k2_matrix, system, term, energy=energy, R=radii[n], K_max=K_max),
            start=20,
        )
    by = "pair" if quantity == "Z by pair" else None
    whole = computed(charge_matrix, system, term, K_max=K_max, by=by)
    return _of_array(whole.value, lambda part, index: Result(part, whole.code + index))


def _of_array(array: xr.DataArray, with_code: Callable[[xr.DataArray, str], Matrix]) -> Family:
    """A third, leading dimension becomes the parameter."""
    if array.ndim not in (2, 3) or not array.size:
        raise Refusal(
            f"This array has the dimensions {dict(array.sizes)}. Pass a matrix, or a stack of "
            "them along one leading dimension; .sel or .isel takes away the others."
        )
    if array.ndim == 2:
        return Family("", [""], lambda _: with_code(array, ""))
    dim = array.dims[0]
    unit, labels = array[dim].attrs.get("units", ""), array[dim].values.tolist()
    values = [f"{label:.6g} {unit}" if isinstance(label, float) else str(label) for label in labels]
    return Family(str(dim), values, lambda n: with_code(array[n], f"[{n}]"))


def _written_out(matrix: xr.DataArray) -> Matrix:
    """Nothing tells how a ready matrix was made, so its code holds its numbers."""
    if matrix.size > _MOST_WRITTEN_OUT:
        return Result(matrix, "hw.load('matrix.nc')  # too large to write out; Export saves it")
    numbers = matrix.values.astype(complex) if matrix.dtype.kind == "O" else matrix.values
    coords = {name: (label.dims, label.values) for name, label in matrix.coords.items()}
    constructor = "__import__('xarray').DataArray"
    return Result(matrix, call_code(constructor, numbers, dims=matrix.dims, coords=coords or None))


def _of_ready_basis(ready: xr.Dataset) -> Family:
    """Rebuild a ready basis by a call if that can be done, so that the code stays short."""
    if "coefficient" not in ready:
        return _rotations(BasisCall.of(ready).run())
    for tree in None, ready.attrs["tree"]:
        arguments = system_of(ready), ready.attrs["term"], int(ready.K.max())
        rebuilt = computed(symmetric_basis, *arguments, tree=tree)
        if rebuilt.value.equals(ready):
            return _rotations(rebuilt)
    family = _rotations(Result(ready, ""))
    return Family("β", family.values, lambda n: _written_out(family.matrix(n).value), family.start)


def _rotations(harmonics: Result[xr.Dataset]) -> Family:
    degrees, within_term = range(0, 181, 3), "coefficient" in harmonics.value or None

    def turned(n: int) -> Matrix:
        angle = Result(np.radians(degrees[n]), f"np.radians({degrees[n]})")
        return computed(kinematic_rotation, harmonics, angle, within_term=within_term)

    return Family("β", [f"{angle}°" for angle in degrees], turned, start=10)
