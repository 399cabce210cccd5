"""Lines between bound states, from their strengths S = |<final| d |initial>|^2."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from ...model.spaces import degeneracy
from ...model.system import System, checked_system
from ...model.terms import Term
from ...representations.protocol import Lines
from ...representations.registry import gaussians
from ...runtime.checks import whole_number
from ...runtime.refinement import KEPT_STEPS, Step, refining
from ...runtime.remarks import collecting, flag_unconverged
from ...tasks.light import light_of
from ..bound.levels import bound_states
from ..bound.thresholds import lowest_threshold
from ..requests import Request, public_call, with_error
from .absorber import disagreement, gaps_and_strengths, require_bound
from .rules import broken_rule, emission_rate, oscillator_strength, parsed_final, require_dipole

_TOLERANCE = 1e-6  # of an oscillator strength, and of the largest energy
_GAUSSIAN_TOLERANCE = 2e-2  # about the root of that of their levels, for each of two states
_GAUSSIAN_STEPS = 6
_GAUSSIAN_GAIN = 5.0  # by which each of those steps cuts the error of the levels
_WEAK = 1e-3  # an f below this, or this share of the strongest, is wanted to that one's error
_ROUNDING = 1e-14

Table = Step[tuple[np.ndarray, np.ndarray]]
"""The answer is both terms' levels. The values lie along (energy or f, initial, final)."""


@public_call
def transitions(
    system: System,
    initial: str,
    final: str,
    *,
    count: int = 1,
    tolerance: float | None = None,
    representation: str | None = None,
) -> xr.Dataset:
    """The dipole lines between the lowest `count` levels of one term and those of another.

    Parameters
    ----------
    tolerance
        The error allowed in an oscillator strength, and in a line's energy. The default is 1e-6
        of each, or 2e-2 beyond three particles.

    Returns
    -------
    Along (initial, final), each with its error: `energy`, final less initial;
    `oscillator_strength`, averaged over the initial M, and negative for emission; and `rate`, of
    spontaneous emission from the upper level of the two, per second. A level that is not bound
    gives NaN. A forbidden line is zero, and the attribute `forbidden` names the rule.

    Examples
    --------
    >>> lyman = hw.transitions(hw.System.named("H"), "S", "P")
    >>> round(lyman.oscillator_strength.item(), 6)
    0.416197
    """
    require_dipole(checked_system(system))
    request = Request.of("transitions", system, initial, tolerance, representation)
    count = whole_number(count, "count", 1)
    start, end = terms = request.problem.term, parsed_final(final, system)
    thresholds = [lowest_threshold(replace(request.problem, term=term)).energy for term in terms]
    in_gaussians = request.solved_in == "gaussians"

    def allowed(step: Table) -> np.ndarray | float:
        sizes = abs(np.nan_to_num(step.values))
        sizes[0] = max(abs(energies).max() for energies in step.answer)
        sizes[1] = np.maximum(sizes[1], _WEAK * max(sizes[1].max(), 1))
        return request.tolerance or sizes * (_GAUSSIAN_TOLERANCE if in_gaussians else _TOLERANCE)

    steps = (_steps_in_gaussians if in_gaussians else _steps)(request, end, count)
    for refined in refining(steps, allowed):
        bound = [levels < limit for levels, limit in zip(refined.answer, thresholds, strict=True)]
        are_bound = np.outer(*bound)
        has_errors = in_gaussians or len(refined.history) >= KEPT_STEPS
        if has_errors and refined.converged[:, are_bound].all():
            break
    require_bound(request, 0, refined.answer[0][0], thresholds[0])

    units, dims = system.units, ("initial", "final")
    E, f = np.where(are_bound, refined.history[-1], np.nan)
    E_error, f_error = np.where(are_bound, refined.error, np.nan)
    ratio = degeneracy(system.space, start.L) / degeneracy(system.space, end.L)
    weight = np.where(E > 0, ratio, 1)  # to the upper level's mean
    rate = weight * emission_rate(system, E, f)
    with np.errstate(invalid="ignore"):  # an unknown error times a forbidden line
        rate_error = weight * emission_rate(system, abs(E) + E_error, abs(f) + f_error) - rate
    variables = {
        **with_error("energy", dims, E, E_error, "final less initial energy", units.energy),
        **with_error("oscillator_strength", dims, f + 0.0, f_error, "oscillator strength"),
        **with_error("rate", dims, rate, rate_error, "rate of spontaneous emission", "1/s"),
    }
    coords = {dim: np.arange(len(f)) for dim in dims}
    details = {"final_term": str(end), "forbidden": broken_rule(start, end) or None}
    result = request.result("transitions", variables, coords, refined.tolerance[1], **details)
    for term, is_bound in zip(terms, bound, strict=True):
        if not is_bound.all():
            flag_unconverged(result, f"State {is_bound.argmin()} of {term} is not bound.")
    return request.judged(result, refined, "The lines are", "", where=are_bound)


def _steps(request: Request, final: Term, count: int) -> Iterator[Table]:
    """Ever finer lines of two or three bodies. A forbidden one needs only the levels."""
    system, initial = request.problem.system, request.problem.term
    light = light_of(request.representation, system, initial, count)
    series = light.lines(final, count)
    if broken_rule(initial, final):
        finals = light_of(request.representation, system, final, count).levels()
        both, nothing = zip(light.levels(), finals, strict=False), np.zeros((1, count, count))
        series = (Lines(start.values, end.values, nothing) for start, end in both)
    for lines in series:
        _, forms = gaps_and_strengths(lines)
        energy_error = _ROUNDING * (abs(lines.final) + abs(lines.initial[:, None]))
        error = disagreement(forms) + _ROUNDING * forms[0]
        yield _table(system, (lines.initial, lines.final), forms[0], energy_error, error)


def _steps_in_gaussians(request: Request, final: Term, count: int) -> Iterator[Table]:
    """Lines between two results of `bound_states`, whose stages show the error.

    Each level first gets half of a line's tolerance, and then less until the strengths meet it.
    """
    problem = request.problem
    solve = partial(bound_states, problem.system, count=count, representation="gaussians")
    tolerance = problem.tolerance / 2 if problem.tolerance else None
    for _ in range(_GAUSSIAN_STEPS):
        with collecting():  # what they would say shows in the errors
            start, end = (solve(str(term), tolerance=tolerance) for term in (problem.term, final))
        states = degeneracy(problem.system.space, problem.term.L)
        strengths = gaussians().line_strengths(start, end) / states
        strength, error = gaussians().states(start).limit(strengths)
        initial_levels, final_levels = (r.limit.fillna(r.threshold).values for r in (start, end))
        energies = initial_levels, final_levels
        energy_error = start.limit_error.values[:, None] + end.limit_error.values
        yield replace(_table(problem.system, energies, strength, energy_error, error), checked=True)
        errors = np.concatenate([r.limit_error.values[r.bound.values] for r in (start, end)])
        if tolerance is None or not 0 < errors.max(initial=0) <= tolerance:
            return  # the levels have used up the work that they are allowed
        tolerance = float(errors.max()) / _GAUSSIAN_GAIN


def _table(
    system: System,
    energies: tuple[np.ndarray, np.ndarray],
    strength: np.ndarray,
    energy_error: np.ndarray,
    strength_error: np.ndarray,
) -> Table:
    """A step from both terms' levels, and the strengths S between them."""
    energy, f = energies[1] - energies[0][:, None], partial(oscillator_strength, system)
    f_error = f(abs(energy), strength_error) + f(energy_error, strength)
    values = np.array([energy, f(energy, strength)])
    return Step(energies, values, np.array([energy_error, f_error]))
