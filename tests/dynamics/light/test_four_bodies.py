"""Lines of four bodies, in Gaussians."""

import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.dynamics.light import transitions as module


def test_the_tolerance_of_a_line_reaches_its_levels(monkeypatch):
    asked = []

    def recorded(*arguments, tolerance, **options):
        asked.append(tolerance)
        return hw.bound_states(*arguments, tolerance=tolerance, **options)

    monkeypatch.setattr(module, "bound_states", recorded)
    particles = [hw.Particle("b", 1)] * 3 + [hw.Particle("c", 3, charge=1)]
    system = hw.System(particles, hw.potentials.Spring(2))
    line = hw.transitions(system, "S", "Po", tolerance=0.1, representation="gaussians")
    assert asked == [0.05, 0.05]
    # The charge swings against the other three, with a reduced mass of 3/2 and a stiffness of 6.
    assert line.energy.item() == pytest.approx(np.sqrt(6 / 1.5), abs=1e-4)
    assert line.oscillator_strength.item() == pytest.approx(1.5 / 3**2, abs=1e-3)
