"""The S, K and Jost matrices, and the phases, cross sections and time delay that follow from them.

With the wave number k and statistical weight g of the incoming channel j, the cross section into
channel i is pi g |S_ij - delta_ij|^2 / k^2. In a plane 1 / k stands for pi / k^2, and on a line
1/2. The eigenphases are the arguments of S's eigenvalues, halved. Radial equations and three bodies
each give a `Scattering`, which `_variables` labels.
"""

import math
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from ...model.j_terms import waves_of_pair
from ...model.schema import quantity, side_labels
from ...model.spaces import degeneracy, solid_angle
from ...model.system import System
from ...radial.equations.system import RadialSystem
from ...radial.matching.collisions import error_rate, radial_scattering
from ...radial.matching.s_matrix import Scattering, neighbouring_thresholds, reactance
from ...representations.fragments.channels import channel_columns
from ...representations.fragments.thresholds import continua_around, thresholds_around
from ...representations.protocol import Details
from ...runtime.checks import finite_number
from ...runtime.refinement import Step, refine
from ...runtime.remarks import flag_unconverged
from ...tasks.collisions.steps import scattering_steps
from ..requests import Request, Variables, checked_list, is_radial, public_call, with_error
from .mixing import CONVENTION, bar_phases

_RAISE_R_MAX = "Raise R_max, or leave it out."


@public_call
def scattering(
    system: System | RadialSystem,
    term: str | None = None,
    *,
    energy: Any,
    K_max: int | None = None,
    R_max: float | None = None,
    tolerance: float | None = None,
    representation: str | None = None,
) -> xr.Dataset:
    """A collision of two bodies, of three, or in a `RadialSystem` (with no term).

    Three bodies are matched to their fragments at R_max, whose default the highest energy sets.
    For two bodies R_max is their distance, by default that at which the potential has died out.
    `tolerance` is the error allowed in the phase sum: by default 1e-4 rad, or 0.02 if K_max is
    given. `representation` and `K_max` are as in `bound_states`.

    Returns
    -------
    Along (energy, row, column), with NaN in closed channels: `S`; `K_matrix`; `jost_plus` and
    `jost_minus`, with S = -J+ (J-)^-1; and `cross_section`, of this L alone and with no spin
    weight, from the column's channel to the row's. Along energy: `phase_sum`, continuous where the
    energies are close enough, with `phase_sum_error`; `S_error`; `time_delay`, twice the slope of
    the phase sum; and `unitarity_defect` and `symmetry_defect`, since neither is imposed. There are
    also `cross_section_error` and `time_delay_error`. `phase_shift(energy, channel)` holds the
    eigenphases of S, each as good as their sum. Phases are relative to Coulomb waves.

    Two bodies with a J have a channel for each wave, labelled as "3S1". A cross section has the
    weight (2J + 1) / (2S + 1). With two waves there are also Stapp's `bar_phase(energy, wave)`
    and `mixing_angle(energy)`, with errors: S_ii = cos(2 epsilon) exp(2i delta_i), and
    S_01 = i sin(2 epsilon) exp(i delta_0 + i delta_1). The second phase lies within pi/2 of zero at
    the lowest energy; the first starts from pi if the term has one bound level.

    In a plane a cross section is a length, and holds both signs of M. On a line it is a pure
    number, and free waves have S = 1 in either parity; `transmission` joins the two.

    Three uncharged bodies in three dimensions may be above break-up. S then goes on with channels
    of three free particles, the adiabatic states at R_max, and there are `break_up(energy,
    column)`, a probability, and `break_up_cross_section`. The phases and `S_error` are then those
    of the channels with a bound pair or, if there are none, of the lowest free one.

    Examples
    --------
    >>> well = hw.RadialSystem(lambda r: -1 / np.cosh(r) ** 2)
    >>> hw.scattering(well, energy=[0.5]).phase_sum.values.round(8) / np.pi  # arctan(1 / k)
    array([0.25])
    """
    energies = checked_list(energy, "energy")
    request = Request.of("collisions", system, term, tolerance, representation, K_max)
    if R_max is not None:
        R_max = finite_number(R_max, "R_max", positive=True)
    solve = _of_radial_equations if is_radial(system) else _of_three_bodies
    return solve(request, energies, R_max)


def rough_scattering(request: Request, energy: Any) -> xr.Dataset:
    """Three bodies at the coarsest step alone, for a view's first picture. It has no error."""
    return _of_three_bodies(request, checked_list(energy, "energy"), None, most_steps=1)


def open_between(request: Request, energy: float) -> tuple[float, float]:
    """The thresholds next below and above an energy. Refuses one that the task cannot take."""
    if is_radial(request.system):
        thresholds = request.radial_equations.thresholds.tolist()
        return neighbouring_thresholds(thresholds, energy, request.system.units.energy, 1e-13)
    system, term = request.problem.system, request.problem.term
    if request.task == "poles":
        return continua_around(system, term, energy)
    return thresholds_around(system, term, energy, break_up=request.sectors.has_break_up)


def _of_radial_equations(request: Request, energies: np.ndarray, R_max: float | None) -> xr.Dataset:
    equations, tolerance = request.radial_equations, request.phase_tolerance
    for energy in energies.tolist():
        open_between(request, energy)
    solved = radial_scattering(equations, energies, R_max, tolerance)
    term = request.term
    details: Details = {"R_max": float(solved.R_max.max())}
    l = equations.l if term is None or term.J is not None else np.array([float(term.L)])
    labels: Variables = {"threshold": equations.thresholds, "l_relative": l}
    weights = np.array([degeneracy(request.space, each) for each in l])
    if term is not None and term.J is not None:
        waves = waves_of_pair(request.problem.system, term.J, term.parity)
        labels["label"] = list(map(str, waves))
        weights = np.array([(2 * term.J + 1) / (2 * wave.S + 1) for wave in waves])
    variables, coords = _variables(request, energies, solved, labels, weights)
    if "label" in labels and len(l) == 2:
        variables |= bar_phases(energies, solved)
        coords["wave"] = labels["label"]
        details["phase_convention"] = CONVENTION
    result = request.result("scattering", variables, coords, tolerance, **details)

    errors = np.nan_to_num(variables["phase_sum_error"].values, nan=np.inf, posinf=np.inf)
    worst = errors.argmax()
    if tolerance < errors[worst] < np.inf and solved.tail_error[worst] > solved.S_error[worst] / 2:
        advice = request.advice(errors[worst]) if R_max is None else _RAISE_R_MAX
        flag_unconverged(
            result,
            f"The phases are good only to {errors[worst]:.2g} rad: the potential is still felt "
            f"beyond r = {solved.R_max[worst]:.3g}. {advice}",
        )
        return result
    refined = refine([Step(None, np.zeros(len(errors)), errors, checked=True)], tolerance)
    return request.judged(result, refined, "The phases are", "rad")


def _of_three_bodies(
    request: Request, energies: np.ndarray, R_max: float | None, most_steps: int | None = None
) -> xr.Dataset:
    system, term = request.problem.system, request.problem.term
    for energy in energies.tolist():
        open_between(request, energy)
    steps = scattering_steps(request.sectors, request.problem, energies, R_max)
    refined = refine(islice(steps, most_steps), request.phase_tolerance, _distance)
    finest, before = refined.answer, refined.answers[-2:][0]
    # The channels with a bound pair come first, and then those of three free particles.
    channels, free = finest.channels[: finest.paired.max()], int(finest.free.max())
    k2_per_energy, radius = request.problem.k2_per_energy, finest.details["R_max"]
    k, weights = np.full(finest.S.shape[:2], math.nan), np.full(finest.S.shape[-1], math.nan)
    for number, channel in enumerate(channels):
        k2 = k2_per_energy * channel.mass * (energies - channel.threshold)
        k[:, number] = np.sqrt(np.where(number < finest.paired, k2, math.nan))
        weights[number] = degeneracy(system.space, term.L) / degeneracy(
            system.space, channel.state.l
        )
    phase_errors = refined.error.max(axis=(1, 2))
    thresholds = np.array([0, *(channel.threshold for channel in finest.channels)])
    rates = error_rate(energies, thresholds, k2_per_energy, radius, finest.slope)
    solved = Scattering(
        open=np.arange(len(weights)) < (finest.paired + finest.free)[:, None],
        k=k,
        S=finest.S,
        jost_plus=-finest.S @ finest.jost_minus,
        jost_minus=finest.jost_minus,
        S_error=2 * phase_errors / finest.elastic_count,
        slope=finest.slope,
        slope_error=phase_errors * rates + abs(finest.slope - before.slope),
        R_max=radius,
        tail_error=finest.tail_error,
    )
    labels = channel_columns(system, channels, free)
    variables, coords = _variables(request, energies, solved, labels, weights)
    if free:
        variables |= _break_up(solved, refined.error[:, -1], weights, system.units.length)
    result = request.result("scattering", variables, coords, refined.tolerance, **finest.details)
    if R_max is not None and refined.at_rounding:  # what no step reduces is the tail beyond R_max
        shortfall = f"The phases are good only to {phase_errors.max():.2g} rad."
        flag_unconverged(result, f"{shortfall} {_RAISE_R_MAX}")
        return result
    return request.judged(result, refined, "The phases are", "rad")


def _distance(finer: np.ndarray, coarser: np.ndarray) -> np.ndarray:
    """The change between two steps. S takes its largest, as one element may stay put by chance."""
    changes = abs(finer - coarser)
    changes[:, :-1] = changes[:, :-1].max(axis=(1, 2), keepdims=True)  # the last row is break-up
    return changes


def _variables(
    request: Request, energies: np.ndarray, solved: Scattering, labels: Variables, g: np.ndarray
) -> tuple[Variables, Variables]:
    """The result's variables and coordinates, for channels with these labels and weights g."""
    units, S, space = request.system.units, solved.S, request.space
    # The phases are those of the channels of two fragments, or else of the lowest free one.
    phased = np.isfinite(solved.k)
    phased[:, 0] |= ~phased.any(axis=1)
    counts = phased.sum(axis=1)
    is_open, is_phased = (c[:, :, None] & c[:, None] for c in (solved.open, phased))
    shifts = _eigenphases(S * is_phased, counts)
    total = _continuous(energies, np.nansum(shifts, axis=1), solved.slope)
    shifts[:, 0] = np.where(counts == 1, total, shifts[:, 0])
    total_error = solved.S_error * counts / 2
    delay, delay_error = 2 * solved.slope, 2 * solved.slope_error
    areas = g * (2 * np.pi / solved.k) ** (space - 1) / solid_angle(space)
    areas[np.isnan(solved.k)] = math.nan
    identity = np.eye(S.shape[-1])
    T, T_error = abs(S - identity), solved.S_error[:, None, None]
    sigma, sigma_error = areas[:, None] * T**2, areas[:, None] * T_error * (2 * T + T_error)
    area, time = ["", units.length, f"{units.length}^2"][space - 1], f"hbar/{units.energy}"

    def matrix(values: np.ndarray, *meaning: str) -> xr.Variable:
        closed = complex(math.nan, math.nan) if np.iscomplexobj(values) else math.nan
        return quantity(("energy", "row", "column"), np.where(is_open, values, closed), *meaning)

    variables = {
        **with_error("phase_sum", "energy", total, total_error, "eigenphase sum", "rad"),
        "phase_shift": quantity(("energy", "channel"), shifts, "eigenphase of S", "rad"),
        "S": matrix(S, "scattering matrix"),
        "S_error": quantity("energy", solved.S_error, "error of any element of S"),
        "K_matrix": matrix(reactance(S), "reactance matrix"),
        "jost_plus": matrix(solved.jost_plus, "Jost matrix of outgoing waves"),
        "jost_minus": matrix(solved.jost_minus, "Jost matrix of incoming waves"),
        "cross_section": matrix(sigma, "partial cross section", area),
        "cross_section_error": matrix(sigma_error, "its error", area),
        **with_error("time_delay", "energy", delay, delay_error, "time delay", time),
        "unitarity_defect": ("energy", abs(S @ S.conj().mT - identity * is_open).max(axis=(1, 2))),
        "symmetry_defect": ("energy", abs(S - S.mT).max(axis=(1, 2))),
    }
    coords: Variables = {"energy": quantity("energy", energies, "total energy", units.energy)}
    return variables, coords | side_labels("row", labels) | side_labels("column", labels)


def _break_up(solved: Scattering, root_error: np.ndarray, g: np.ndarray, length: str) -> Variables:
    """The probability P of break-up and its cross section. `root_error` is the error of sqrt(P)."""
    is_paired, dims, areas = np.isfinite(solved.k), ("energy", "column"), np.pi * g / solved.k**2
    P = np.where(is_paired, (abs(solved.S) ** 2 * ~is_paired[..., None]).sum(axis=1), math.nan)
    root_error = np.pad(root_error, [(0, 0), (0, len(g) - root_error.shape[1])])
    error = root_error * (2 * np.sqrt(P) + root_error)
    name, meaning = "break_up_cross_section", "cross section of break-up"
    return {
        **with_error("break_up", dims, P, error, "probability of break-up"),
        **with_error(name, dims, areas * P, areas * error, meaning, f"{length}^2"),
    }


def _eigenphases(S: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The `counts` eigenphases at each energy, rising, and then NaN for the closed channels."""
    values = np.linalg.eigvals(S)
    values = np.take_along_axis(values, np.argsort(-abs(values)), axis=1)
    return np.sort(np.where(np.arange(S.shape[-1]) < counts[:, None], np.angle(values) / 2, np.nan))


def _continuous(energies: np.ndarray, phases: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The phases unwrapped along rising energy, with the lowest between -pi/8 and 7 pi/8."""
    order = np.argsort(energies)
    # The smaller of two neighbouring slopes is a safe guess at what the phase gains between them.
    gains = np.minimum(slopes[order][1:], slopes[order][:-1]).clip(0) * np.diff(energies[order])
    trend = np.r_[0, np.cumsum(np.minimum(gains, np.pi / 4))]
    unwrapped = np.empty(len(order))
    unwrapped[order] = np.unwrap(phases[order] - trend, period=np.pi) + trend
    return unwrapped - np.pi * np.floor(unwrapped.min() / np.pi + 1 / 8)
