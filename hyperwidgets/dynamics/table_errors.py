"""The error that a tabulated potential leaves in a result.

Solvers see only the curve through a table's rows. To find the effect of that curve's uncertainty,
the calculation is repeated with perturbed curves, which lie as far from it as the uncertainty
allows, and the largest change is added to each error. Levels have a cheaper route: `bound.tables`.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..model.forms.kinds import Composite, is_plain_rule
from ..model.forms.tabulated.potential import table_in, with_table
from ..model.potentials import Tabulated
from ..model.system import Pair, System, j_waves, kinds_of_pair, pair_parts
from ..radial.equations.system import RadialSystem
from ..runtime.caching import cached
from ..runtime.checks import Refusal
from ..runtime.functions import unmarked
from ..runtime.remarks import collecting, flag_unconverged

AnySystem = System | RadialSystem


@cached
def tables_of(system: AnySystem) -> list[tuple[Pair | None, int, Tabulated]]:
    """Each table, with the first pair on which it acts and the number of such pairs.

    The table of a hyper-radial potential has no pair.
    """
    forces: list[tuple[Pair | None, int, Any]]
    if isinstance(system, RadialSystem):
        forces = [((1, 2), 1, system.potential)]
    else:
        forces = [(None, 1, system.hyperradial)] + [
            (first, len(pairs), checked.function)
            for first, pairs in kinds_of_pair(system).items()
            for wave in j_waves(system, first)[: None if system.by_wave else 1]
            for checked in pair_parts(system, first, wave).values()
        ]
    tables = ((pair, n, V) for pair, n, f in forces if isinstance(V := unmarked(f), Tabulated))
    return list(dict.fromkeys(tables))


def table_remarks(system: AnySystem) -> list[str]:
    """A sentence on each flaw of the system's tables, such as a stray row."""
    tables = dict.fromkeys(table for _, _, table in tables_of(system))
    return [f"In the table, {text}" for table in tables for _, text in table.flaws()]


def table_tolerance(system: AnySystem) -> float:
    """A tenth of the scatter of the tables' rows: solving a level more precisely tells nothing."""
    return 0.1 * max((table.curve.noise for _, _, table in tables_of(system)), default=0)


def require_asymptote(system: AnySystem) -> None:
    """Refuse a question about the continuum, if a table does not show where that begins."""
    for _, _, table in tables_of(system):
        if table.curve.is_open:
            raise Refusal(
                f"{table} counts from its minimum, and has no asymptote at which the particles "
                "part. Extend it, or give the asymptote as in zero=0."
            )


def beyond_tolerance(what: str) -> str:
    return f"The table leaves {what}, beyond the tolerance. Give it more or better rows."


@dataclass(frozen=True)
class _PerturbedCurve:
    """A table's curve plus its uncertainty: all upward for `number` 0, else with random signs."""

    table: Tabulated
    number: int

    @property
    def breaks(self) -> tuple[float, ...]:
        return self.table.breaks

    @property
    def knots(self) -> tuple[float, ...]:
        return self.table.knots

    def __call__(self, r: np.ndarray) -> np.ndarray:
        return self.table(r) + self.table.curve.uncertainty(np.asarray(r, dtype=float), self.number)


def perturbed_systems(system: AnySystem, *, always_three: bool = False) -> Iterator[AnySystem]:
    """The system with perturbed curves in place of its tables.

    The first curve is raised everywhere, which bounds a phase or a position; for three or more
    bodies, which are slow to solve, that has to do. Two more lean to both sides, and so move a
    width or a mean further.
    """

    def perturbed(force: Any, number: int) -> Any:
        if isinstance(force, Composite):
            return force.mapped(lambda part: perturbed(part, number))
        if is_plain_rule(force):
            return type(force)(lambda *wave: perturbed(force.rule(*wave), number))
        return with_table(
            force, lambda table: _PerturbedCurve(table_in(table, system.units), number)
        )

    is_quick = isinstance(system, RadialSystem) or len(system.particles) == 2
    for number in range(3 if is_quick or always_three else 1):
        potential: Any = system.potential
        if isinstance(potential, Mapping):  # identical pairs must go on sharing one function
            by_id = {id(V): perturbed(V, number) for V in potential.values()}
            potential = {pair: by_id[id(V)] for pair, V in potential.items()}
        else:
            potential = perturbed(potential, number)
        if isinstance(system, RadialSystem):
            yield RadialSystem(**vars(system) | {"potential": potential})
        else:
            hyperradial = perturbed(system.hyperradial, number)
            yield system.replace(potential=potential, hyperradial=hyperradial)


def add_changes(
    result: xr.Dataset, others: Iterable[xr.Dataset], tolerance: float | None = None
) -> None:
    """Add to each error the most that its value differs in the `others`, of perturbed systems.

    They are computed as they are taken. The `tolerance` is that of the result's first variable.
    """
    names = [str(name) for name in result.data_vars if f"{name}_error" in result]
    try:
        with collecting():
            changes = [_changes(result, other, names) for other in others] if names else []
    except ValueError:
        flag_unconverged(
            result,
            "The errors leave out the table's: this could not be solved again with another curve "
            "that its rows allow.",
        )
        return
    for name in names:
        error = result[f"{name}_error"]
        largest = np.max([change[name] for change in changes], axis=0)
        result[error.name] = error.copy(data=error.values + largest)
        if name == names[0] and tolerance is not None and largest.max(initial=0) > tolerance:
            flag_unconverged(result, beyond_tolerance(f"`{name}` open by {largest.max():.2g}"))


def _changes(result: xr.Dataset, other: xr.Dataset, names: list[str]) -> dict[str, np.ndarray]:
    """Each variable's change, in the shape of its error; a ValueError if they do not compare."""
    if result.sizes.get("resonance"):
        distances = abs(result.position.values[:, None] - other.position.values)
        other = other.isel(resonance=distances.argmin(axis=1))
    if "R" in result.indexes and not np.array_equal(result.R, other.R):
        other = other.interp(R=result.R, kwargs={"fill_value": "extrapolate"})
    changes = {}
    for name in names:
        old, new = result[name].variable, other.get(name, np.nan * result[name]).variable
        if name == "S":  # the phases of its channels are arbitrary, and that of its sum is not
            old, new = abs(old), abs(new)
        change = abs(old - new).where(new.notnull(), np.inf).where(old.notnull(), 0)
        if name == "phase_sum":
            change = abs((change + np.pi / 2) % np.pi - np.pi / 2)
        changes[name] = change.max(set(change.dims) - set(result[f"{name}_error"].dims)).values
    if "S" in changes:
        changes["S"] = changes["S"] + 2 * changes["phase_sum"]
    return changes
