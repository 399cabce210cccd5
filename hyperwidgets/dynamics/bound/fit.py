"""The call `fit_levels`: a system's numbers, adjusted until its levels meet measured ones."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...model.parameters import checked_ranges
from ...model.schema import dataset, describe, quantity, side_labels
from ...model.system import System, checked_system
from ...model.terms import Term, default_term
from ...runtime.checks import Refusal, TypeRefusal, finite_number, one_of, whole_number
from ...runtime.remarks import collecting, flag_unconverged
from ..requests import Request, public_call, with_error
from ..table_errors import table_remarks, tables_of
from .least_squares import Fit, Model, fitted
from .spectrum import Level, Spectrum

ZEROS = ("zero", "threshold", "ground")

_LARGEST = 1e50  # energy or error; their squared ratios to the solver's error must not overflow


@public_call
def fit_levels(
    system: System,
    measured: Iterable[Sequence[Any]],
    over: Mapping[str, tuple[float, float]],
    *,
    counted_from: str = "zero",
    tolerance: float | None = None,
    representation: str | None = None,
    K_max: int | None = None,
) -> xr.Dataset:
    """The masses, charges or numbers of a force that best give some measured levels.

    It finds the least chi^2 that is downhill from the system's own values.

    Parameters
    ----------
    measured
        Rows of (term, state, energy) or (term, state, energy, error), in the system's unit of
        energy. An error of 0 or None is not known; beside known ones, it counts as their largest.
    over
        One to four names of `vary`, each with its lowest and highest value.
    counted_from
        "zero" for total energies, as `bound_states` gives them; "threshold" for each term's lowest
        threshold, so that a bound level is negative; "ground" for the lowest level of the most
        symmetric S term, which is then no datum itself.
    tolerance, representation, K_max
        As in `bound_states`.

    Returns
    -------
    Along `parameter`: `value` and `value_error`, with their `covariance` (row, column). Along
    `level`, in the order given: `measured`, `computed` and their errors. `chi2`, which is NaN if no
    error is known, and its `degrees_of_freedom`. The attributes record the fitted system.

    `value_error` is one standard deviation, and includes the solver's error. If no error is known
    it comes from the scatter, widened so that twice the error holds 95 % of Student's distribution.
    It is infinite for a parameter that the levels do not fix.

    Warns
    -----
    ConvergenceWarning
        If a value is not fixed, or ends at the edge of its range; if chi^2 is too large for chance,
        which widens the errors; or if nothing shows how good the measurements are.

    Examples
    --------
    >>> lines = [("Po", 0, 0.374796, 2e-6), ("Po", 1, 0.444203, 2e-6)]
    >>> hydrogen = hw.System.named("H")
    >>> fit = hw.fit_levels(hydrogen, lines, {"mass 1": (0.5, 2)}, counted_from="ground")
    >>> print(f"{fit.value[0]:.6f} ± {fit.value_error[0]:.6f}")
    0.999456 ± 0.000003
    """
    ranges = checked_ranges(checked_system(system), over)
    counted_from = one_of(counted_from, "counted_from", ZEROS)
    levels = [_checked_level(row, system) for row in _rows(measured)]
    ground = Term.parse(default_term(system), system) if counted_from == "ground" else None
    is_datum = np.array([level[:2] != (ground, 0) for level in levels], bool)
    _require_usable(levels, is_datum, counted_from, len(ranges))
    data = [level for level, counts in zip(levels, is_datum, strict=True) if counts]

    requests = [
        Request.of("levels", system, str(level.term), tolerance, representation, K_max)
        for level in data
    ]
    options = {"tolerance": tolerance, "representation": representation, "K_max": K_max}
    spectrum = Spectrum(system, list(ranges), data, counted_from, ground, options)
    model = Model(spectrum.at, *np.transpose(list(ranges.values())))
    energies, errors = np.transpose([level[2:] for level in data])
    sigma = None if np.isnan(errors).all() else np.nan_to_num(errors, nan=np.nanmax(errors))
    with collecting():  # what the solver says of trial values is of no interest
        fit = fitted(model, spectrum.start(model), energies, sigma)

    result = _result(fit, spectrum, levels, is_datum)
    remarks = (request.remark for request in requests)
    flag_unconverged(result, *_remarks(fit, spectrum), *remarks, *table_remarks(system))
    return result


def _rows(measured: Any) -> list[Any]:
    if isinstance(measured, str | Mapping) or not isinstance(measured, Iterable):
        raise TypeRefusal(
            f"measured={measured!r:.60} is not a list of levels. Pass one such as [('S', 0, -0.5)]."
        )
    return list(measured)


def _checked_level(row: Any, system: System) -> Level:
    if not isinstance(row, tuple | list | np.ndarray) or len(row) not in (3, 4):
        raise TypeRefusal(
            f"The measured level {row!r:.60} is not (term, state, energy) or (term, state, energy, "
            f"error). Write it like ({default_term(system)!r}, 0, -0.5)."
        )
    term, state, energy, error = (*row, None)[:4]
    error = 0.0 if error is None or error != error else finite_number(error, "error")
    level = Level(
        Term.parse(term, system),
        whole_number(state, "state"),
        finite_number(energy, "energy"),
        error or np.nan,
    )
    if error < 0:
        raise Refusal(f"The error of {level} is negative, {error:g}. Leave out its sign.")
    if (size := max(abs(level.energy), error)) > _LARGEST:
        raise Refusal(f"{level} has the number {size:g}, which is too large. Correct it.")
    return level


def _require_usable(
    levels: list[Level], is_datum: np.ndarray, counted_from: str, parameters: int
) -> None:
    for n, level in enumerate(levels):
        if any(level[:2] == other[:2] for other in levels[:n]):
            raise Refusal(f"{level} is measured twice. Keep one value, or their mean.")
        if not is_datum[n] and level.energy != 0:
            raise Refusal(
                f"{level} is the ground level, so counted from itself it lies at 0, and not at "
                f"{level.energy:g}. Count the energies from zero or from the threshold."
            )
        if counted_from == "threshold" and level.energy >= 0:
            raise Refusal(
                f"{level} is at {level.energy:g}, but counted from the threshold a bound level is "
                "negative. Give a binding energy a minus sign, or count from the ground level."
            )
    if (count := is_datum.sum()) < parameters:
        besides = "" if is_datum.all() else " besides the ground level"
        raise Refusal(
            f"{count} measured level{'s' * int(count != 1)}{besides} cannot fix {parameters} "
            f"value{'s' * (parameters > 1)}. Add levels{', or fit fewer values' * int(count > 0)}."
        )


def _result(fit: Fit, spectrum: Spectrum, levels: list[Level], is_datum: np.ndarray) -> xr.Dataset:
    x, covariance, unit = fit.point.x, fit.covariance, spectrum.system.units.energy
    computed = np.zeros((3, len(levels)))
    computed[:, is_datum] = spectrum.columns(x)
    energies, errors = np.transpose([level[2:] for level in levels])
    chi2 = np.nan if fit.sigma is None else np.sum(fit.residuals(fit.point) ** 2)
    variables = {
        **with_error("value", "parameter", x, np.sqrt(covariance.diagonal()), "fitted value"),
        "covariance": quantity(("row", "column"), covariance, "covariance of the values"),
        **with_error("measured", "level", energies, errors, "measured energy", unit),
        **with_error("computed", "level", computed[0], computed[1], "fitted energy", unit),
        "chi2": quantity((), chi2, "sum of the squared residuals, in units of their errors"),
        "degrees_of_freedom": quantity((), fit.freedom, "levels beyond those that the fit needs"),
    }
    if tables_of(spectrum.system):
        share = "the tables' share of computed_error"
        variables["table_error"] = quantity("level", computed[2], share, unit)
    coords = {
        "parameter": spectrum.names,
        **side_labels("row", {"parameter": spectrum.names}),
        **side_labels("column", {"parameter": spectrum.names}),
        "term": ("level", [str(level.term) for level in levels]),
        "state": ("level", [level.state for level in levels]),
    }
    solved = spectrum.solved(x).values()
    return describe(
        dataset(variables, coords),
        "fitted levels",
        f"Fitted levels of {spectrum.system.name}",
        system=spectrum.system_at(x),
        copied=True,
        counted_from=spectrum.counted_from,
        representation=", ".join(dict.fromkeys(found.representation for found in solved)),
        tolerance=max(found.tolerance for found in solved),
    )


def _remarks(fit: Fit, spectrum: Spectrum) -> Iterator[str]:
    """What a user must know before quoting the values, in words that suit a widget too."""
    x, solved = fit.point.x, spectrum.solved(fit.point.x)
    loose = [name for name, is_loose in zip(spectrum.names, fit.is_loose, strict=True) if is_loose]
    if len(loose) == 1:
        yield (
            f"These levels do not fix {loose[0]}: they hardly change with it. Leave it out of the "
            "fit, or add other levels."
        )
    elif loose:
        yield (
            f"These levels do not fix {', '.join(loose[:-1])} and {loose[-1]}: other values fit as "
            "well. Fit fewer of them, or add other levels."
        )
    for name, value, low, high in zip(
        spectrum.names, x, fit.model.low, fit.model.high, strict=True
    ):
        if value in (low, high):
            edge = "lower" if value == low else "upper"
            yield f"The fit ends with {name} at its {edge} edge, {value:g}. Widen its range."
    is_inside = ((fit.model.low < x) & (x < fit.model.high)).all()
    if not is_inside:
        yield "Until then these are not the values and errors of a best fit."
    above = [n for n in spectrum.levels if n.energy > solved[n.term].threshold]
    if above and spectrum.counted_from == "zero":
        yield f"{above[0]} is measured above its threshold. Check what the energies count from."
    if not fit.is_settled:
        yield (
            "The fit has not settled, and its errors are rough. Check the levels' terms and "
            "states, or start from closer values."
        )
    if fit.is_misfit:
        residuals = fit.residuals(fit.point)
        yield (
            f"The model does not fit: χ² is {residuals @ residuals:.3g} where about {fit.freedom} "
            f"is expected, and {spectrum.levels[abs(residuals).argmax()]} misses most. The errors "
            "are widened to match. Check the levels and their errors, or fit other values."
        )
    if fit.sigma is None and not fit.freedom and is_inside:
        yield (
            "The errors hold only the solver's: no level has an error, and none is spare. Give "
            "the measured errors, or add levels."
        )
    elif fit.sigma is not None and (bare := [n for n in spectrum.levels if np.isnan(n.error)]):
        yield f"{bare[0]} has no error, so it counts with the largest one, {fit.sigma.max():g}."
    if rough := [n for n in spectrum.levels if not solved[n.term].converged.values[n.state]]:
        yield f"{rough[0]} has not converged to the tolerance, which the errors include."
