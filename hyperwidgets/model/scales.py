"""The lengths on which a system's forces act, found by looking at them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .system import Pair, System, distinct_waves
from .waves import Wave

_LADDER = 2.0 ** np.arange(-14, 17.1, 0.25)
_STRONG = 1e6  # a depth, in units of hbar^2 / (2 m r^2), that no low state climbs


@dataclass(frozen=True)
class Scales:
    """The smallest hyper-radius on which a force binds, and the largest worth visiting."""

    natural: float
    far: float
    has_cusps: bool


@lru_cache(maxsize=64)
def scales_of(system: System) -> Scales:
    """Refuses a potential that is too singular for harmonics."""
    kinetic = 2 / system.units.hbar2
    waves = [(pair, wave) for pair in system.pairs for wave in distinct_waves(system, pair)]
    forces: list[tuple[Callable[[np.ndarray], np.ndarray], float]] = [
        (total_potential(system, pair, wave), system.reduced_mass(pair)) for pair, wave in waves
    ]
    forces.append((system.hyperradial_potential, 1.0))
    lengths, walls, repulsive = [], [], []
    for potential, mass in forces:
        r, values = _sampled(potential)
        # Comparing r with 2r leaves a constant offset out.
        pull = kinetic * mass * r[:-4] ** 2 * (values[4:] - values[:-4])
        xi = math.sqrt(mass) * r[:-4]
        if pull.max() > 1e-9:
            lengths.append(xi[np.argmax(pull >= min(1, pull.max()))])
            walls += [8 * xi[np.argmax(pull > _STRONG)]] * bool(pull[-1] > _STRONG)
        elif pull.min() < -1e-9:
            repulsive.append(xi[np.argmax(-pull >= min(1, -pull.min()))])
    lengths = lengths or repulsive or [1.0]
    far = min(1500 * max(lengths), max(walls, default=math.inf))
    cusps = [_has_cusp(system, pair, wave, min(lengths)) for pair, wave in waves]
    return Scales(float(min(lengths)), float(max(far, 30 * max(lengths))), any(cusps))


def total_potential(
    system: System, pair: Pair, wave: Wave | None = None
) -> Callable[[np.ndarray], np.ndarray]:
    """A pair's V(r), with its Coulomb term."""
    own, strength = system.pair_potential(pair, wave), system.coulomb_strength(pair)
    return lambda r: strength / r + (own(r) if own else 0)


def asymptote(potential: Callable[[np.ndarray], np.ndarray], far: float) -> float:
    """The limit at a large radius; infinite for a potential that confines."""
    try:
        near, further = potential(np.array([1e2, 1e4]) * far)
    except ValueError:
        return math.inf  # it overflowed
    if abs(further) > 1.05 * abs(near):
        return math.copysign(math.inf, further)
    return 0.0 if abs(further) < 0.5 * abs(near) else float(further)


def _sampled(potential: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Values on a ladder of radii, which may end where a steep wall overflows."""
    try:
        return _LADDER, potential(_LADDER)
    except ValueError:
        values = []
        for r in _LADDER:
            values.append(float(potential(np.array([r]))[0]))
            if r > 1 and values[-1] > 1e30:
                return _LADDER[: len(values)], np.array(values)
        raise


def _has_cusp(system: System, pair: Pair, wave: Wave | None, natural: float) -> bool:
    mass = system.reduced_mass(pair)
    r = natural / math.sqrt(mass) * np.array([1e-5, 1e-7])
    values = total_potential(system, pair, wave)(r)
    strength = 2 * mass / system.units.hbar2 * r**2 * values
    if abs(strength[1]) > 1e-3 and abs(strength[1]) > 0.2 * abs(strength[0]):
        raise ValueError(
            f"The potential of pair {pair} is {values[1]:.3g} at r = {r[1]:.3g}: it grows about as "
            "1/r^2 or faster, which harmonics cannot follow. Soften or cap it at short range."
        )
    return bool(abs(values[1]) > 3 * abs(values[0]) and abs(strength[1]) > 1e-12)
