"""Scale a potential until its pair has a wanted scattering length.

The length a has a pole wherever one more level is bound. But the phase n pi - arctan(a / b), with
n bound s states and any fixed length b, is continuous and monotonic in the potential's factor.
So the factor is a root of that phase, which is bracketed and then found by Brent's method.
"""

import math
from contextlib import suppress
from functools import cache
from typing import Any

from ...model.arguments import checked_pair
from ...model.forces.limits import separated
from ...model.forces.of_system import pair_force
from ...model.forms.formula import Formula
from ...model.forms.kinds import function_text, is_ready_made
from ...model.parameters import with_forms
from ...model.system import Pair, System, checked_system, forms_of, kinds_of_pair
from ...radial.matching.zero_energy import zero_energy
from ...representations.fragments.pairs import pair_equations
from ...runtime.caching import one_call
from ...runtime.checks import Refusal, real_number, whole_number
from ...runtime.functions import CheckedFunction, RadialFunction, with_breaks
from ..requests import require_three_dimensions
from ..table_errors import require_asymptote

_SHORT_OF_BINDING = 1e-11  # radians: an infinite length is taken on the side with no new level
_MISS = 1e-8  # radians: a root that misses by more is a jump of the phase
_WIDEST = 25.0  # the logarithm of the largest factor that is tried
_MOST_DIMERS = 100


@one_call()
def with_scattering_length(
    system: System, length: float, *, pair: Pair | None = None, dimers: int | None = None
) -> System:
    """The system with its potential multiplied by the factor that gives this scattering length.

    Parameters
    ----------
    length
        In the system's unit. Infinity, of either sign, is a pair about to be bound (unitarity).
    pair
        Scale only this pair and those identical to it. By default each pair that has a potential
        gets the length, by a factor of its own.
    dimers
        The number of the pair's bound s states. By default the potential changes as little as it
        can, as measured by the phase of the pair's wave at zero energy.

    Examples
    --------
    >>> bosons = hw.System([hw.Particle("b", mass=1)] * 3, hw.potentials.Gaussian(-1, 1))
    >>> round(hw.with_scattering_length(bosons, np.inf).potential.strength, 8)
    -2.68400465
    >>> pair = hw.with_scattering_length(bosons, 50, dimers=2).subsystem((1, 2))
    >>> round(float(hw.scattering_length(pair, "S").length), 6)
    50.0
    """
    length = real_number(length, "length")
    if math.isnan(length):
        raise Refusal("length=nan is not a length. Pass a number, or inf for unitarity.")
    if dimers is not None and whole_number(dimers, "dimers") > _MOST_DIMERS:
        raise Refusal(f"dimers={dimers} is beyond {_MOST_DIMERS}, the limit. Lower it.")
    forms = forms_of(checked_system(system))
    require_asymptote(system)
    require_three_dimensions(system, "A scattering length", "hw.vary or hw.fit_levels")
    changes: dict[Pair, RadialFunction] = {}
    for twins in _chosen_pairs(system, pair):
        form = forms[twins[0]]
        factor = _factor(system.subsystem(twins[0]), form, length, dimers)
        changes |= dict.fromkeys(twins, _scaled(form, factor))
    name = f"{system.name.partition(', a = ')[0]}, a = {length:g}"
    return with_forms(system, changes).replace(name=name)


def _chosen_pairs(system: System, pair: Pair | None) -> list[tuple[Pair, ...]]:
    """Groups of pairs that differ by identical particles."""
    if system.by_wave:
        raise Refusal(
            f"The force of {system.name} depends on the wave, and has a length in each. Scale the "
            "potential of one wave in a two-body System, and put that into the rule."
        )
    if separated(system) is not system:
        raise Refusal(
            f"The three-body force of {system.name} still acts on a pair when the third particle "
            "has left, so it is part of the pair's length. Pass that part as the `potential`."
        )
    kinds = [
        twins for first, twins in kinds_of_pair(system).items() if system.pair_potential(first)
    ]
    wanted = None if pair is None else checked_pair(pair, len(system.particles))
    groups = [twins for twins in kinds if wanted is None or wanted in twins]
    if not groups:
        owner = system.name if pair is None else f"The pair {wanted} of {system.name}"
        raise Refusal(f"{owner} has no potential to scale, and charges stay. Give it one.")
    return groups


def _factor(two: System, form: Any, length: float, dimers: int | None) -> float:
    """The multiple of `form` that gives two bodies this length and so many bound s states."""
    from scipy.optimize import brentq

    force = pair_force(two, (1, 2))
    b, is_well = force.length or 1.0, force.minimum < 0

    @cache
    def phase(log_factor: float) -> float:
        scaled = two.replace(potential=_scaled(form, math.exp(log_factor)))
        wave = zero_energy(pair_equations(scaled, 0))
        return math.pi * wave.bound - math.atan(wave.length / b)

    wanted = math.pi / 2 - _SHORT_OF_BINDING if math.isinf(length) else -math.atan(length / b)
    if dimers is None:
        fewest = int(wanted <= 0 and not force.core)  # a positive length takes a level or a core
        dimers = max(round((phase(0.0) - wanted) / math.pi), fewest) if is_well else 0
    wanted += math.pi * dimers
    is_possible = is_well or (dimers == 0 and 0 < length < math.inf)
    # Walk away from the factor 1, in growing steps of its logarithm, until the root is passed.
    near, step = 0.0, math.copysign(0.1, (wanted - phase(0.0)) * (1 if is_well else -1))
    while is_possible and abs(near) < _WIDEST:
        far = near + step
        if (phase(near) - wanted) * (phase(far) - wanted) <= 0:
            root = brentq(lambda x: phase(x) - wanted, near, far, xtol=1e-15, disp=False)
            if abs(phase(root) - wanted) < _MISS:
                return math.exp(root)
            break
        near, step = far, math.copysign(min(2 * abs(step), 1), step)
    remedy = "A barrier binds nothing, and has a finite, positive length. Use a well for any other."
    if is_well:
        remedy = "A well with none has a negative length. Change `dimers`, or the potential."
    raise Refusal(
        f"No multiple of {function_text(form)} gives the length {length:g} with {dimers} bound s "
        f"states. {remedy}"
    )


def _scaled(form: Any, factor: float) -> RadialFunction:
    """The potential times a factor. A ready-made form stays one, so that results record it."""
    if isinstance(form, Formula):
        # Its own `scaled` rounds the factor. One at its limit of length is scaled like a function.
        with suppress(ValueError):
            return Formula(f"{factor!r} * ({form.text})", form.parameters)
    elif is_ready_made(form):
        return form.scaled(1, factor)

    def scaled(r: Any) -> Any:
        return factor * form(r)

    scaled.__name__ = f"{factor:.12g} * {function_text(form)}"
    breaks = CheckedFunction(form, "").breaks
    return with_breaks(scaled, breaks) if breaks else scaled
