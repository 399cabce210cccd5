"""A quick sample of `benchmarks.audit`."""

import math

import pytest

from benchmarks import audit
from benchmarks.problems import methods
from tests.reference import COULOMB_LEVELS

SLOW = (
    "springs",
    "cored_pair",
    "square_wells",
    "spectator_phases",
    "outer_electron",
    "sums_of_gaussians",
    "spinning_springs",
)
SAMPLE = {
    f"{family.__module__.rpartition('.')[2]}.{family.__name__}": seed
    for seed in range(audit.PROBLEMS, audit.PROBLEMS + len(audit.FAMILIES))
    for family in [audit.FAMILIES[seed % len(audit.FAMILIES)]]
    if family.__name__ not in SLOW
}


@pytest.mark.parametrize("family", SAMPLE)
def test_a_random_problem_is_right_to_its_stated_error(family):
    outcome = audit.audited(SAMPLE[family])
    assert not outcome.warning
    assert outcome.ratio <= 3
    assert outcome.accuracy < (0.1 if family.startswith("tables") else 1e-3)


def test_the_independent_basis_of_exponentials_gives_helium():
    energy, error = methods.exponential_ground_state([1, 1, math.inf], [-1, -1, 2])
    assert abs(energy - COULOMB_LEVELS["He", "1S", 0][0]) < error < 1e-6


@pytest.mark.parametrize(("ratio", "accuracy"), [(math.nan, 1e-9), (4, 1e-9), (0, math.inf)])
def test_the_audit_lets_no_nan_or_infinite_error_pass(ratio, accuracy):
    assert audit.Outcome(0, "", ratio, accuracy, warning="", seconds=0).is_wrong
