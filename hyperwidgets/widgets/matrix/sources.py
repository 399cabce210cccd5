"""A matrix, or a family of matrices along one parameter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...dynamics.matrices import charge_matrix, k2_matrix
from ...dynamics.phases.problem import usual_lengths
from ...geometry.tree import JacobiTree
from ...harmonics.basis import basis
from ...harmonics.overlap import kinematic_rotation
from ...model.system import System
from ...model.terms import Term
from ..common.code import call_code

QUANTITIES = {
    "Z": "Z, the Coulomb charge",
    "Z by pair": "Z, pair by pair",
    "k2": "k², along R",
    "rotation": "kinematic rotation",
}


@dataclass(frozen=True)
class Family:
    """`matrix(n)` and `code(n)` belong to the parameter's value `values[n]`."""

    parameter: str
    values: Sequence[str]
    matrix: Callable[[int], xr.DataArray]
    code: Callable[[int], str]
    start: int = 0


def of_array(array: xr.DataArray, code: str = "matrix") -> Family:
    """A ready matrix. A third, leading dimension becomes the parameter."""
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(
            f"This array has the dimensions {dict(array.sizes)}. Pass a matrix, or a stack of "
            "them along one leading dimension; .sel or .isel takes away the others."
        )
    if array.ndim == 2:
        return Family("", [""], lambda _: array, lambda _: code)
    dim = array.dims[0]
    unit = array[dim].attrs.get("units", "")
    values = [
        f"{v:.6g} {unit}" if isinstance(v, float) else str(v) for v in array[dim].values.tolist()
    ]
    return Family(str(dim), values, lambda n: array[n], lambda n: f"{code}[{n}]")


def of_basis(harmonics: xr.Dataset, code: str = "basis") -> Family:
    """The kinematic rotations of a basis."""
    degrees = range(0, 181, 3)
    return Family(
        "β",
        [f"{angle}°" for angle in degrees],
        lambda n: kinematic_rotation(harmonics, np.radians(degrees[n])),
        lambda n: f"hw.kinematic_rotation({code}, np.radians({degrees[n]}))",
        start=10,
    )


def of_system(system: System, term: str, quantity: str, K_max: int, energy: float) -> Family:
    """One of the `QUANTITIES`."""
    if quantity == "rotation":
        return _rotations(system, term, K_max)
    if quantity == "k2":
        radii = [float(f"{R:.3g}") for R in usual_lengths(system)[0] * np.linspace(0.1, 1, 46) ** 2]

        def options(n: int) -> dict[str, Any]:
            return {"energy": energy, "R": radii[n], "K_max": K_max}

        return Family(
            "R",
            [f"{R:g} {system.units.length}" for R in radii],
            lambda n: k2_matrix(system, term, **options(n)),
            lambda n: call_code("hw.k2_matrix", system, term, **options(n)),
            start=20,
        )
    by = "pair" if quantity == "Z by pair" else None
    code = call_code("hw.charge_matrix", system, term, K_max=K_max, by=by)
    return of_array(charge_matrix(system, term, K_max=K_max, by=by), code)


def _rotations(system: System, term: str, K_max: int) -> Family:
    parsed, tree = Term.parse(term, system), str(JacobiTree.chain(len(system.particles)))
    options: dict[str, Any] = {"K_max": K_max, "L": parsed.L, "M": 0, "parity": parsed.parity}
    return of_basis(basis(tree, **options), call_code("hw.basis", tree, **options))
