"""States in Gaussians as the variables of a result, and back."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...harmonics.coupled.symmetry import reference_tree
from ...model.schema import quantity, system_of
from ...model.terms import Term
from ..protocol import Levels
from .basis import Gaussians, Space
from .integrals import overlap_matrix
from .limits import DOUBLING, Rung

STORED_RUNGS = 2 * DOUBLING + 1
"""From a quarter of the basis to the whole."""


@dataclass(frozen=True)
class Expansion:
    """States in one basis. `coefficients` lie along (function and part, state)."""

    functions: Gaussians
    coefficients: np.ndarray


def stored_states(space: Space, answers: tuple[Levels, ...]) -> xr.Dataset:
    """The last few rungs, one after another along `gaussian`, and the energies of all."""
    rungs: tuple[Rung, ...] = answers[-1].solution
    kept, units = rungs[-STORED_RUNGS:], space.system.units
    functions = sum((rung.functions for rung in kept[1:]), kept[0].functions)
    sizes = [len(rung.functions) for rung in kept]
    coefficients = np.zeros((len(kept), len(kept[-1].energies), len(functions), space.parts))
    for row, columns, end, size in zip(
        coefficients, _signed(space, kept), np.cumsum(sizes), sizes, strict=True
    ):
        row[:, end - size : end] = columns.T.reshape(-1, size, space.parts)
    matrix = ("gaussian", "row_vector", "column_vector")
    variables = {
        "energy_at": quantity(
            ("cutoff", "state"), [r.energies for r in rungs], "energy at a cut-off", units.energy
        ),
        "exponent": quantity(matrix, functions.A, "A of exp(-xi A xi)"),
        "coefficient": quantity(("rung", "state", "gaussian", "part"), coefficients, "weight"),
    }
    if space.prefactor.vectors:
        dims = ("gaussian", "global_vector", "column_vector")
        variables["direction"] = quantity(dims, functions.u, "u of a global vector u xi")
    coords = {
        "cutoff": np.arange(len(rungs)),
        "gaussians_at": ("cutoff", [len(rung.functions) for rung in rungs]),
        "rung": sizes,
    }
    attrs = {"gaussians": sizes[-1], "tree": str(reference_tree(space.system))}
    return xr.Dataset(variables, coords, attrs)


def read_states(levels: xr.Dataset) -> tuple[Space, list[Expansion]]:
    """The space of a result's term, and its states at each stored rung."""
    system, A = system_of(levels), levels.exponent.values
    space = Space(system, Term.parse(levels.attrs["term"], system), oscillating=np.iscomplexobj(A))
    u = levels.direction.values if "direction" in levels else np.zeros((len(A), 0, space.vectors))
    coefficients = levels.coefficient.transpose("rung", "gaussian", "part", "state").values
    expansions, sizes = [], levels.rung.values
    for own, end, size in zip(coefficients, np.cumsum(sizes), sizes, strict=True):
        chosen = slice(end - size, end)
        expansions.append(
            Expansion(Gaussians(A, u)[chosen], own[chosen].reshape(size * space.parts, -1))
        )
    return space, expansions


def _signed(space: Space, rungs: tuple[Rung, ...]) -> list[np.ndarray]:
    """A state's largest overlap with a function is positive, as is that with its coarser selves."""
    finest = rungs[-1]
    overlaps = [
        overlap_matrix(space, rung.functions, finest.functions) @ finest.coefficients
        for rung in rungs
    ]
    signs = np.sign(np.take_along_axis(overlaps[-1], abs(overlaps[-1]).argmax(axis=0)[None], 0))
    return [
        rung.coefficients * signs * np.where((rung.coefficients * along).sum(axis=0) < 0, -1, 1)
        for rung, along in zip(rungs, overlaps, strict=True)
    ]
