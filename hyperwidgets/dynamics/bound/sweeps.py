"""The call `sweep_levels`: levels against one number of a system, and where each of them ends.

Near its end a level's binding goes as the square of the parameter's distance from there in an s
wave or a Rydberg series, and in proportion to it behind a barrier. Either way the parameter is a
smooth function of kappa = sqrt(binding). So a cubic in kappa is extrapolated to zero. Its nodes
come from secants of the binding, which is convex, so that they do not overshoot the end.

In a plane, the binding of neutral fragments with m = 0 vanishes as exp(-1 / distance) instead.
There 1 / log(1 / binding) stands for kappa.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...model.forces.limits import separated
from ...model.forces.of_system import forces_by_pair
from ...model.forces.scales import scales_of
from ...model.parameters import parameters_of, vary
from ...model.schema import dataset, describe, quantity
from ...model.system import System, checked_system
from ...model.terms import Term
from ...representations.fragments.channels import lowest_channels
from ...runtime.caching import one_call
from ...runtime.checks import Refusal, one_of, whole_number
from ...runtime.progress import track, working
from ...runtime.remarks import collecting, flag_unconverged
from ...runtime.resources import one_thread
from ..requests import Request, checked_list, with_error
from ..table_errors import table_remarks
from .levels import level_steps

# By default a level is solved to the lesser of these shares, of itself and of its binding.
_OF_ENERGY, _OF_BINDING = 1e-3, 1e-2
# An end is sought to these shares: of its distance from the last value, and of the whole range.
_OF_DISTANCE, _FINEST, _COARSEST = 2e-2, 1e-6, 2e-3
_MOST_TRIALS = 10  # for one end
_NODES = 4  # of the polynomial in kappa
_MOST_VALUES = 1000


class _Point(NamedTuple):
    """The levels at one `value`. If the system there is refused, `failure` says why."""

    value: float
    limit: np.ndarray
    error: np.ndarray
    bound: np.ndarray
    threshold: float = math.nan
    threshold_error: float = math.nan
    representation: str = ""
    failure: str = ""
    log_scale: float = 0.0  # the energy within that logarithm, where it is used

    def kappa(self, state: int) -> tuple[float, float]:
        """The root of a bound level's binding, and its error."""
        binding = self.threshold - self.limit[state]
        share = (self.error[state] + self.threshold_error) / binding
        if self.log_scale:
            inverse = 1 / math.log1p(self.log_scale / binding)
            return inverse, share * inverse**2 / (1 + binding / self.log_scale)
        return math.sqrt(binding), share * math.sqrt(binding) / 2


class _End(NamedTuple):
    """Where a `state` meets the `threshold`, and the further points on the `approach` to it."""

    state: int
    value: float
    error: float
    threshold: float
    approach: list[_Point]
    is_doubtful: bool  # whether it may go on beyond, too weakly bound to be found


def sweep_levels(
    system: System,
    term: str,
    name: str,
    values: Any,
    *,
    count: int = 1,
    tolerance: float | None = None,
    representation: str | None = None,
    K_max: int | None = None,
) -> xr.Dataset:
    """The lowest levels at some `values` of one number, and the values at which they end.

    A level that is bound only between two neighbouring values is not found.

    Parameters
    ----------
    name
        As in `vary`.
    count, tolerance, representation, K_max
        As in `bound_states`. By default a level is solved as exactly as a picture needs: to 1e-3
        of itself, and 1e-2 of its binding.

    Returns
    -------
    Along `value`, in rising order: `limit`, `limit_error`, `bound`, `threshold` and
    `threshold_error`, as from `bound_states`; and `failure`, the reason if a value is refused.
    Along `end`: `end_value` and `end_value_error`, where the level `end_state` meets the threshold,
    which is then `end_threshold`. `approach_value` and `approach_limit` (end, trial) hold the
    further points from which that was extrapolated.

    Examples
    --------
    The least nuclear charge that binds two electrons:

    >>> ions = hw.sweep_levels(hw.System.named("He"), "1S", "charge 3", [0.9, 0.95, 1])
    >>> ions.end_value.values.round(3)
    array([0.911])
    """
    options = {"tolerance": tolerance, "representation": representation, "K_max": K_max}
    title = f"Sweep of {checked_system(system).name}"
    with one_call(), one_thread(), working(title), collecting():
        *_, result = sweep_steps(system, term, name, values, count=count, **options)
    flag_unconverged(result, result.attrs.pop("warning", ""))
    return result


def sweep_steps(
    system: System, term: str, name: str, values: Any, count: int = 1, **options: Any
) -> Iterator[xr.Dataset]:
    """Yield the result of `sweep_levels` as it grows. The whole range shows early."""
    request = Request.of("levels", system, term, **options)
    one_of(name, "name", parameters_of(system))
    *inner, last = np.unique(checked_list(values, "values")).tolist()
    if len(inner) >= _MOST_VALUES:
        raise Refusal(f"A sweep takes up to {_MOST_VALUES} values. Take fewer, or use hw.emulate.")
    solve, count = partial(_solved, system, term, name, options), whole_number(count, "count", 1)
    # Reversing the bits of an index halves the gaps at each round.
    order = sorted(range(len(inner)), key=lambda n: f"{n:010b}"[::-1])
    points: list[_Point] = []
    for value in track([last, *(inner[n] for n in order)], "Values"):
        points = sorted([*points, solve(value, count)], key=lambda point: point.value)
        if not all(point.failure for point in points):
            yield _result(request, name, points, [])
    if all(point.failure for point in points):
        raise Refusal(points[0].failure)
    searches = [_ends(solve, *bracket, last - points[0].value) for bracket in _brackets(points)]
    ends = [next(search) for search in searches]  # first guesses, which cost nothing
    yield _result(request, name, points, ends)
    for n, search in enumerate(track(searches, "Ends of the levels")):
        for ends[n] in search:
            yield _result(request, name, points, ends)


def _solved(
    system: System, term: str, name: str, options: dict[str, Any], value: float, count: int
) -> _Point:
    is_exact = options.get("tolerance") is not None or options.get("K_max") is not None
    try:
        varied = vary(system, name, value)
        for levels in level_steps(varied, term, count, with_sketches=False, **options):
            limit, error, bound = (levels[n].values for n in ("limit", "limit_error", "bound"))
            threshold = float(levels.threshold)
            allowed = np.fmin(_OF_ENERGY * abs(limit), _OF_BINDING * (threshold - limit))
            if not is_exact and (np.isnan(limit) | (error <= allowed)).all():
                break
    except Refusal as refusal:
        unknown = np.full(count, np.nan)
        return _Point(value, unknown, unknown, np.zeros(count, bool), failure=str(refusal))
    threshold_error = float(levels.threshold_error)
    point = _Point(value, limit, error, bound, threshold, threshold_error, levels.representation)
    if name.startswith("charge") or not _ends_exponentially(
        separated(varied), Term.parse(term, varied)
    ):
        return point
    return point._replace(log_scale=system.units.hbar2 / scales_of(system).natural ** 2)


def _ends_exponentially(system: System, term: Term) -> bool:
    """Whether a level in a plane would part into fragments with m = 0 and no force in 1/r."""
    if system.space != 2:
        return False
    if len(system.particles) == 3:
        channels = lowest_channels(system, term, 1)
        if channels:
            return channels[0].relative == 0 and not channels[0].charge
    # More bodies are taken to part into neutral fragments in S states, if they are neutral.
    is_neutral = len(system.particles) > 2 and not sum(system.charges)
    has_tails = any(force.coulomb for _, force in forces_by_pair(system))
    return (term.L, term.parity) == (0, 1) and (is_neutral or not has_tails)


def _brackets(points: list[_Point]) -> Iterator[tuple[int, list[_Point], float]]:
    """Yield each state that ends, the points that lead up to its end, and the value beyond it."""
    for state, row in product(range(len(points[0].bound)), (points, points[::-1])):
        for at, beyond in enumerate(row):
            is_known = not beyond.failure and math.isfinite(beyond.threshold)
            unbound = [n for n, point in enumerate(row[:at]) if not point.bound[state]]
            inside = row[max(unbound, default=-1) + 1 : at]
            if is_known and inside and not beyond.bound[state]:
                yield state, inside, beyond.value


def _ends(
    solve: Callable[[float, int], _Point],
    state: int,
    inside: list[_Point],
    outside: float,
    length: float,
) -> Iterator[_End]:
    """Yield ever better estimates of an end. `length` is that of the whole sweep."""
    points, unbound = list(inside), outside
    for trials in range(_MOST_TRIALS + 1):
        nearest, falling = points[-1].value, _falling(points, state)
        value, error = _extrapolated(falling, state)
        # A solver can miss a level that is barely bound, so unbound trials set no limit.
        if is_guess := not error < abs(outside - nearest):
            value, error = (nearest + unbound) / 2, abs(outside - nearest)
        offsets, thresholds = np.transpose([(p.value - value, p.threshold) for p in points[-2:]])
        threshold = np.polyfit(offsets, thresholds, len(offsets) - 1)[-1]
        yield _End(
            state,
            value,
            error,
            threshold,
            points[len(inside) :],
            is_guess and bool(points[-1].log_scale),
        )

        kappa, kappa_error = points[-1].kappa(state)
        wanted = _OF_DISTANCE * abs(value - inside[-1].value)
        is_found = error <= np.clip(wanted, _FINEST * length, _COARSEST * length)
        if is_found or trials == _MOST_TRIALS or kappa_error > kappa / 4:
            return
        trial = math.nan
        if len(falling) > 1:  # aim at a quarter of the binding
            ratio = (falling[-2].kappa(state)[0] / kappa) ** 2
            trial = nearest + 0.75 * (nearest - falling[-2].value) / (ratio - 1)
        if not min(nearest, unbound) < trial < max(nearest, unbound):
            trial = (nearest + unbound) / 2
        point = solve(trial, state + 1)
        if point.bound[state]:
            points.append(point)
        else:
            unbound = trial


def _falling(points: list[_Point], state: int) -> list[_Point]:
    """The last points, as far back as the binding falls from each to the next."""
    falls = np.diff([point.kappa(state)[0] for point in points], prepend=0) < 0
    falls[1:] &= np.diff([point.log_scale for point in points]) == 0
    return points[np.flatnonzero(~falls)[-1] :]


def _extrapolated(points: list[_Point], state: int) -> tuple[float, float]:
    """The value at kappa = 0 and its error, which comes from the last two points' changes to it.

    One change can be small by chance. The levels' own errors add to it.
    """
    if len(points) <= _NODES:
        return math.nan, math.inf
    nodes, count = points[-_NODES:], len(points)
    oldest, older, value = (
        _end_through(points[:n][-_NODES:], state) for n in (count - 2, count - 1, count)
    )
    # An extrapolation's error goes with each node's kappa, so a far nearer node gains as much.
    gain = min(2 * nodes[-1].kappa(state)[0] / nodes[-2].kappa(state)[0], 1)
    truncation = max(
        abs(_end_through(nodes[1:], state) - value),
        gain * abs(value - older),
        gain * abs(older - oldest) / 2,
    )
    noise = sum(abs(_end_through(nodes, state, shifted) - value) for shifted in range(_NODES))
    return value, truncation + noise


def _end_through(nodes: list[_Point], state: int, shifted: int | None = None) -> float:
    """The polynomial through the nodes, at kappa = 0. One may be `shifted` by its error."""
    kappas, errors = np.transpose([node.kappa(state) for node in nodes])
    if shifted is not None:
        kappas[shifted] += errors[shifted]
    values = [node.value for node in nodes]
    return float(np.linalg.solve(np.vander(kappas / kappas[0]), values)[-1])


def _result(request: Request, name: str, points: list[_Point], ends: list[_End]) -> xr.Dataset:
    assert isinstance(request.system, System)
    unit, dims = request.system.units.energy, ("value", "state")
    at = _Point(*zip(*points, strict=True))  # each field along the points
    approach = np.full((2, len(ends), _MOST_TRIALS), np.nan)
    for n, end in enumerate(ends):
        for trial, point in enumerate(end.approach):
            approach[:, n, trial] = point.value, point.limit[end.state]
    value, error, threshold = np.reshape([end[1:4] for end in ends], (-1, 3)).T
    variables = {
        **with_error("limit", dims, at.limit, at.error, "best estimate of the energy", unit),
        "bound": (dims, np.array(at.bound)),
        **with_error("threshold", "value", at.threshold, at.threshold_error, "threshold", unit),
        "failure": ("value", np.array(at.failure)),
        **with_error("end_value", "end", value, error, f"{name} at a level's end"),
        "end_threshold": quantity("end", threshold, "threshold at a level's end", unit),
        "approach_value": quantity(("end", "trial"), approach[0], name),
        "approach_limit": quantity(("end", "trial"), approach[1], "energy", unit),
    }
    coords = {
        "value": quantity("value", at.value, name),
        "state": np.arange(len(points[0].bound)),
        "end_state": ("end", np.array([end.state for end in ends], int)),
    }
    result = describe(
        dataset(variables, coords),
        "swept levels",
        f"Levels of {request.system.name} {request.term} against {name}",
        system=request.system,
        term=request.term,
        copied=True,
        representation=", ".join(dict.fromkeys(p.representation for p in points if not p.failure)),
        K_max=request.problem.K_max,
        tolerance=request.tolerance,
    )
    flag_unconverged(result, *_remarks(request, points, ends), *table_remarks(request.system))
    return result


def _remarks(request: Request, points: list[_Point], ends: list[_End]) -> Iterator[str]:
    yield request.remark
    for end in ends:
        if end.is_doubtful:
            yield (
                f"State {end.state} is lost near {end.value:.3g}. In a plane it may go on beyond, "
                "bound too weakly to be found."
            )
    if refused := [point for point in points if point.failure]:
        first = refused[0]
        yield f"{len(refused)} of the values are refused. At {first.value:g}: {first.failure}"
    for point in points:
        allowed = request.tolerance or np.maximum(
            _OF_ENERGY * abs(point.limit), request.energy_tolerance(point.limit)
        )
        if (missed := point.bound & ~(point.error <= allowed)).any():
            yield f"State {missed.argmax()} has not converged at {point.value:g}; see its error."
            return
