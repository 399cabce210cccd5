"""The memory that a call expects to need, against what it takes."""

import sys
import warnings

import psutil

import hyperwidgets as hw

from .measure import cold, table

CALLS = (
    ("bound_states", "He", "1S", {"K_max": 200}),
    ("bound_states", "springs", "S", {"K_max": 50, "count": 12}),
    ("bound_states", "Volkov 3", "S", {"K_max": 140}),
    ("bound_states", "Li", "2S", {"K_max": 22}),
    ("bound_states", "Volkov 4", "S", {"K_max": 30}),
    ("bound_states", "He", "1S", {"count": 8}),
    ("bound_states", "Ar trimer", "S", {"count": 2, "tolerance": 1e-2}),
    ("charge_matrix", "He", "1Po", {"K_max": 161}),
)
# The functions that are told an estimate, and its place among their arguments.
GUARDS = {"require_memory": 0, "is_affordable": 1}


def estimated(call, name, term, options):
    """The largest estimate that a guard has let pass, and the memory in use before the call."""
    warnings.simplefilter("ignore", hw.ConvergenceWarning)
    function, estimates = getattr(hw, call), []
    hw.bound_states(hw.System.named("He"), "1S", K_max=8)  # loads the libraries

    def recording(guard, place):
        def record(*arguments):
            answer = guard(*arguments)
            if answer is not False:
                estimates.append(arguments[place])
            return answer

        return record

    for module in [m for key, m in sys.modules.items() if key.startswith("hyperwidgets.")]:
        for guard in GUARDS.keys() & vars(module).keys():
            setattr(module, guard, recording(getattr(module, guard), GUARDS[guard]))
    before = psutil.Process().memory_info().rss
    function(hw.System.named(name), term, **options)
    return max(estimates) / 1e9, before / 1e9


def rows():
    for call, name, term, options in CALLS:
        run = cold(estimated, call, name, term, options)
        estimate, taken = run.value[0], run.gigabytes - run.value[1]
        settings = ", ".join(f"{key}={value}" for key, value in options.items())
        ratio = estimate / taken
        title = f"{call}: {name} {term}, {settings}"
        yield title, f"{estimate:.2f}", f"{taken:.2f}", f"{ratio:.2f}"


if __name__ == "__main__":
    table("Memory", ("Call", "Estimate (GB)", "Peak (GB)", "Ratio"), rows())
