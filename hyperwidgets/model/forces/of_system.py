"""The `Force` of each pair of a system, and its hyper-radial one."""

import inspect
from contextlib import suppress
from numbers import Number
from types import FunctionType

import numpy as np

from ...runtime.caching import cached_growing, one_call
from ...runtime.checks import Refusal
from ...runtime.functions import CheckedFunction
from ..arguments import require_contact_on_line
from ..forms.charges import Law, Softened
from ..potentials import Contact, SoftCoulomb
from ..system import (
    Pair,
    System,
    distinct_waves,
    k2_per_energy_of,
    law_of_charges,
    pair_in_wave,
    require_equal_forces,
)
from .force import Force
from .modified import ModifiedCoulomb


@cached_growing
def pair_force(system: System, pair: Pair, wave: tuple[float, ...] | None = None) -> Force:
    """The force between two particles, as a function of their distance; it may need a wave."""
    require_equal_forces(system)
    function = system.pair_potential(pair, wave)
    if function is not None or law_of_charges(system, pair):
        with suppress(ValueError):  # it is raised again below, with the numbers of this pair
            return _shared_force(pair_in_wave(system, pair, wave))
    return _force_of(system, pair, function)


@cached_growing
def _shared_force(two: System) -> Force:
    """The force of a pair by itself, so that one survey serves every system that holds the pair."""
    owner = f"The potential between {' and '.join(p.name for p in two.particles)}"
    given = two.pair_potential((1, 2))
    return _force_of(two, (1, 2), given and CheckedFunction(given.function, owner))


def _force_of(system: System, pair: Pair, function: CheckedFunction | None) -> Force:
    """Sort a pair's potential and charges into the parts of a `Force`."""
    form, coulomb, contact = function and function.function, system.coulomb_strength(pair), 0.0
    laws: list[Law] = []
    if law := law_of_charges(system, pair):
        laws, coulomb = [law], 0.0
    if type(form) is SoftCoulomb:
        laws, function = [*laws, Softened(form.strength, form.range)], None
    elif isinstance(form, Contact):
        require_contact_on_line(form, system.space)
        contact, function = form.strength, None
    force = Force(function, coulomb, k2_per_energy_of(system, pair), contact)
    if system.space == 1:
        _require_meaning_on_line(force)
    laws = [law for law in laws if law.strength]
    return ModifiedCoulomb(force, tuple(laws)) if laws else force


def _require_meaning_on_line(force: Force) -> None:
    """Refuse a V whose integral across r = 0 is infinite, unless it repels as 1/r^2 or more."""
    if force.function is None or force.survey is None or force.length is None or force.core:
        return
    r = max(1e-9 * force.length, force.survey.domain.low) * np.array([1, 100])
    nearer, near = r * force(r)  # which falls toward the origin if the integral exists
    if abs(nearer) > 0.9 * abs(near) and not (nearer > 0 and nearer > 90 * near):
        raise Refusal(
            f"{force.function.owner} is {nearer / r[0]:.3g} at r = {r[0]:.3g}. It grows as 1/r or "
            "faster, which has no meaning on a line: its integral across r = 0 is infinite. Soften "
            "it there, as in hw.potentials.SoftCoulomb."
        )


def pair_forces(system: System, pair: Pair) -> list[Force]:
    """The one force of a pair or, if it depends on the wave, each different one."""
    return [pair_force(system, pair, wave) for wave in distinct_waves(system, pair)]


@cached_growing
def hyperradial_force(system: System) -> Force:
    """W(R), as a function of the mass-weighted hyper-radius."""
    function = None
    if system.hyperradial is not None:
        function = CheckedFunction(system.hyperradial, "The hyper-radial potential", "R")
    return Force(function, 0.0, 2 / system.units.hbar2)


def forces_by_pair(system: System) -> list[tuple[Pair, Force]]:
    """The force of every pair, in each of its distinct waves."""
    return [(pair, force) for pair in system.pairs for force in pair_forces(system, pair)]


def all_forces(system: System) -> list[Force]:
    """The forces of all the pairs, and last the hyper-radial one."""
    return [*(force for _, force in forces_by_pair(system)), hyperradial_force(system)]


@one_call()
def fingerprint(system: System) -> object:
    """A key for the system as it is at this moment: a user's function may read a global."""
    *witnesses, extra = system._witnesses()
    if witnesses:
        with suppress(TypeError, ValueError):  # a failure is reported where the force is used
            for force in all_forces(system):
                _ = force.breaks  # the witness then knows all that a solver would
    numbers = []
    if isinstance(extra, FunctionType):  # it cannot be sampled, so what it reads stands for it
        read = inspect.getclosurevars(extra)
        values = (*read.nonlocals.values(), *read.globals.values())
        numbers = [np.asarray(x) for x in values if isinstance(x, Number | np.ndarray)]
    return system, witnesses, [hash(number.tobytes()) for number in numbers]
