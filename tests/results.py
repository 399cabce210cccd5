"""One small result of every kind, and checks on results."""

import warnings
from functools import cache

import numpy as np
import xarray as xr
from scipy import sparse

import hyperwidgets as hw


@cache
def one_of_each_kind():
    with warnings.catch_warnings(action="ignore", category=hw.ConvergenceWarning):
        return {result.attrs["kind"]: result for result in _results()}


def assert_within(result, name, expected, slack=0.0):
    """A variable is right to its own stated error, plus the `slack` of what is expected."""
    error = result[f"{name}_error"].values
    assert np.isfinite(error).all()
    assert (abs(result[name].values - expected) <= error + slack).all(), (result[name], expected)


def arrays_in(value):
    if isinstance(value, xr.Dataset):
        return [variable.values for variable in value.variables.values()]
    if isinstance(value, xr.DataArray):
        return [value.values, *arrays_in(value.coords.to_dataset())]
    if sparse.issparse(value):
        return [value.data]
    return [value] if isinstance(value, np.ndarray) else []


def shares(first, second):
    return any(
        (a.flags.writeable or b.flags.writeable) and np.shares_memory(a, b)
        for a in arrays_in(first)
        for b in arrays_in(second)
    )


def behind_a_barrier():
    """A charge with a bound S state and a P resonance."""
    particles = [hw.Particle("a", 1, charge=1), hw.Particle("b", np.inf)]
    return hw.System(particles, lambda r: (7.5 * r**2 - 14) * np.exp(-r))


def _results():
    helium, tree = hw.System.named("He"), "((1,2),3)"
    basis, positions = hw.basis(tree, 2, L=0), np.eye(3)
    levels = hw.bound_states(helium, "1S", K_max=16)
    phases = hw.eigenphases(helium, "1S", energy=-0.8, K_max=4, R_max=8)
    where = hw.to_hyperspherical(tree, helium, positions)
    barrier = hw.RadialSystem(lambda r: 7.5 * r**2 * np.exp(-r))
    angles = hw.to_angles(basis, np.eye(6))
    yield from (basis, levels, phases, where, angles)
    yield hw.from_hyperspherical(where)
    yield hw.tree_path(tree, "(1,(2,3))", helium)
    yield hw.SO(6).weights(1)
    yield hw.lowering_table(6, 1)
    yield hw.evaluate(basis, np.eye(6))
    yield hw.basis_angles(basis)
    yield hw.from_angles(basis, angles)
    yield hw.overlap(basis, basis)
    yield hw.quadrature(3, 2)
    yield hw.expand(lambda x: x[:, 0] ** 2, basis)
    yield hw.plane_wave([1, 0, 0], np.eye(3), 2)
    yield hw.seniority(2, 3)
    yield hw.FermionShell(1).terms(2)
    yield hw.adiabatic_curves(helium, "1S", R=[1, 2], K_max=8)
    yield hw.avoided_crossings(phases)
    yield hw.channel_shape(phases, R=2, channel=0)
    yield hw.fragmentation_channels(helium, "1S")
    trimer = hw.System([hw.Particle("b", 1)] * 3, hw.potentials.Gaussian(-5, 1))
    yield hw.scattering(trimer, "S", energy=[-0.2, 0.01], tolerance=0.1)
    yield hw.scattering_length(barrier)
    yield hw.transmission(hw.System.named("contact bosons"), energy=-0.1)
    yield hw.recombination(trimer, "S", energy=0.01, tolerance=0.5)
    yield hw.resonances(barrier, window=(3, 4))
    hydrogen = hw.System.named("H")
    yield hw.transitions(hydrogen, "S", "P")
    yield hw.polarizability(hydrogen, "S", frequency=[0, 0.1])
    yield hw.photoabsorption(hydrogen, "S", photon_energy=[0.6, 1])
    yield hw.fano_profile(behind_a_barrier(), "S", near=3.0)
    yield hw.scan(lambda x: x**2, x=[1, 2])
    yield hw.emulate(hydrogen, "S", {"charge 2": (1, 2)})({"charge 2": 1.5})
    yield hw.sweep_levels(hydrogen, "S", "charge 2", [1, 2])
    yield hw.fit_levels(hydrogen, (("S", 0, -0.6, 0.01),), {"charge 2": (1, 2)})
    yield hw.wave_function(levels, [positions])
    yield hw.jacobi_plane(hw.bound_states(hw.System.named("contact bosons"), "e"), cells=8)
    yield hw.harmonic_weights(levels)
    yield hw.rms_radius(levels)
    yield hw.shape_density(levels, cells=4)
    yield hw.potential_curve(helium)
    yield hw.fit_fano(range(-4, 5), 1 / (2 + np.arange(-3, 6) ** 2), position=0, width=2)
    yield hw.mean_value(levels, (1, 2), np.square)
    yield hw.pair_distribution(levels, (1, 2), [1, 2])
    yield hw.moments_of_inertia(levels)
    yield hw.multipole_moments(levels)
    yield hw.wave_shares(hw.bound_states(hw.System.named("Reid deuteron"), "1+"))
