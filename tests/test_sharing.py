"""No result shares a writable array with a cache, an argument or another result."""

import inspect
import warnings
from itertools import combinations

import numpy as np
import pytest
import xarray as xr

import hyperwidgets as hw
from tests import results
from tests.results import arrays_in, shares

CALLS = [name for name in hw.__all__ if inspect.isfunction(getattr(hw, name))]
# These give text, numbers, formulas, systems, forces or families.
WITHOUT_ARRAYS = {
    *("check", "solution", "save", "formula", "latex", "count_harmonics", "count_symmetric"),
    *("vary", "with_breaks", "with_scattering_length", "read_potential", "emulate"),
}


class Twice:
    """Stands for `hw`. It makes each call twice, with arrays for lists, and keeps all of them."""

    def __init__(self):
        self.called, self.kept = set(), []

    def __getattr__(self, name):
        def call(*arguments, **options):
            arguments = [as_array(value) for value in arguments]
            options = {key: as_array(value) for key, value in options.items()}
            made = [getattr(hw, name)(*arguments, **options) for _ in range(2)]
            self.called.add(name)
            self.kept += [(name, value) for value in (*arguments, *options.values(), *made)]
            return made[0]

        return call if name in CALLS else getattr(hw, name)


def as_array(value):
    return np.array(value, float) if isinstance(value, list) else value


def the_other_calls(hw, path):
    tree, helium, hydrogen = "((1,2),3)", hw.System.named("He"), hw.System.named("H")
    basis, bosons = hw.basis(tree, 2), hw.System.named("Volkov 3")
    hw.harmonic("(1,2)", K=2, l1=2, m1=0)
    hw.jacobi_matrix(tree, [1, 2, 3])
    hw.tree_rotation(tree, "(1,(2,3))", [1, 2, 3])
    hw.rotation_matrix(basis, np.eye(6))
    hw.kinematic_rotation(basis, 0.3)
    hw.permutation_matrix(basis, (2, 1, 3), [1, 1, 2])
    hw.operator_matrix(hw.SO(6).raising(1), basis)
    hw.operator_matrix(hw.SO(6).raising(1), basis, sparse=True)
    hw.symmetric_basis(helium, "1S", 4)
    hw.parentage(bosons, "S", 4)
    hw.bessel(3, 1, [1, 2])
    hw.zonal(3, 1, [0.1, 0.2])
    hw.charge_matrix(helium, "1S", K_max=4)
    levels = hw.bound_states(bosons, "S", K_max=4)
    hw.mean_value(levels, (1, 2, 3), lambda r12, r13, r23: r12 * r13)
    hw.contact_density(levels, (1, 2))
    hw.k2_matrix(helium, "1S", energy=-2, R=[1, 2], K_max=4)
    hw.resonance(hw.RadialSystem(lambda r: 7.5 * r**2 * np.exp(-r)), near=3.4)
    pair = hw.System([hw.Particle("a", 1), hw.Particle("b", 2)], hw.potentials.Gaussian(-12, 1))
    hw.scattering(pair, "S", energy=[0.5])
    levels = hw.bound_states(hydrogen, "S")
    hw.save(hw.bundle(levels, basis=basis), path)
    hw.load(path)


@pytest.fixture(scope="module")
def twice(tmp_path_factory):
    twice = Twice()
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", hw.ConvergenceWarning)
        patch.setattr(results, "hw", twice)
        list(results._results())
        the_other_calls(twice, tmp_path_factory.mktemp("sharing") / "result.nc")
    return twice


def test_every_public_call_is_tried(twice):
    assert set(CALLS) - twice.called <= WITHOUT_ARRAYS


def test_no_two_results_or_arguments_share_an_array(twice):
    """Whatever a cache lends to one result, it lends to the same call's second too."""
    distinct = {id(value): (name, value) for name, value in twice.kept[::-1] if arrays_in(value)}
    found = {
        (a, b) for (a, one), (b, other) in combinations(distinct.values(), 2) if shares(one, other)
    }
    assert not found


def test_objects_keep_their_arrays_to_themselves():
    shell, operator = hw.FermionShell(1), hw.SO(4).raising(1)
    for call in (
        *(lambda part=part: shell.generator("S", part) for part in "+-z"),
        lambda: shell.triple_tensor(0.5, 0.5, 1),
        lambda: shell.triple_tensor(-0.5, 0.5, 1),
        lambda: shell.states(2, v=2, S=1, L=1),
        lambda: shell.terms(2),
        lambda: operator.array,
        lambda: hw.SO(4).weights(1),
    ):
        assert not shares(call(), call())


def test_editing_a_result_changes_no_later_one():
    def scattered():
        pair = hw.System([hw.Particle("a", 1), hw.Particle("b", 2)], hw.potentials.Gaussian(-12, 1))
        return hw.scattering(pair, "S", energy=0.5)

    result, table = scattered(), hw.lowering_table(4, 2)
    before = table.copy(deep=True)
    result["row_threshold"] += 0.25
    table["column_m"] *= -1
    assert scattered().phase_sum.item() % np.pi == pytest.approx(0.20424, abs=1e-5)
    xr.testing.assert_identical(hw.lowering_table(4, 2), before)
