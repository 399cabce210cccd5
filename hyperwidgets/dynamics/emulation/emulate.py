"""The call that makes a family."""

from collections.abc import Mapping
from dataclasses import replace

from ...model.parameters import checked_ranges
from ...model.system import System, checked_system
from ...runtime.caching import one_call
from ...runtime.checks import whole_number
from ...runtime.progress import working
from ...runtime.remarks import collecting, flag_unconverged
from ...runtime.resources import one_thread
from ..requests import Request
from ..table_errors import require_asymptote, table_remarks
from .continuation import LIMIT
from .family import KIND, Family, Ranges
from .training import Training, problems_over, solver_of


def emulate(
    system: System,
    term: str,
    over: Mapping[str, tuple[float, float]],
    *,
    count: int = 1,
    tolerance: float | None = None,
    representation: str | None = None,
    K_max: int | None = None,
    l_max: int | None = None,
) -> Family:
    """The lowest `count` levels of a term, solved once for whole ranges of a system's numbers.

    Parameters
    ----------
    over
        One to four names of `vary`, each with its lowest and highest value.
    count, tolerance, representation, K_max, l_max
        As in `bound_states`. Where that would take Gaussians, the family is in harmonics.

    Returns
    -------
    A family, which `save` and `load` keep. Called with a dict of values, it gives `limit`,
    `limit_error`, `converged`, `bound` and `threshold` as `bound_states` does, with its warnings.
    Each list of values adds a dimension of that parameter's name. DataArrays bring their own
    dimensions, so those that share one give scattered points. A value outside its range is refused.

    Examples
    --------
    >>> ions = hw.emulate(hw.System.named("He"), "1S", over={"charge 3": (2, 3)}, tolerance=1e-5)
    >>> ions({"charge 3": [2, 2.5, 3]}).limit.values.ravel().round(3)
    array([-2.904, -4.842, -7.28 ])
    """
    with one_call(), one_thread(), collecting() as remarks:
        checked_system(system)
        request = Request.of("levels", system, term, tolerance, representation, K_max, l_max)
        ranges, count = Ranges(checked_ranges(system, over)), whole_number(count, "count", 1)
        require_asymptote(system)
        allowed = request.energy_tolerance
        solver = solver_of(request.problem, request.representation)
        problem_at = problems_over(request, ranges)
        with working(f"Emulating {system.name}"):
            levels, threshold = Training(problem_at, len(ranges), solver, count, allowed).finished()
        request = replace(request, solved_in=solver.name)
        stated = request.result(
            KIND, {}, {}, allowed(levels.solved[LIMIT]), title="Emulated levels"
        )
        flag_unconverged(stated, *table_remarks(system), *(remark.text for remark in remarks))
    return Family(ranges, levels, threshold, allowed, system.units.energy, stated.attrs)
