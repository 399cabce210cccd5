"""Forces that turn a pair's spin against its orbit, so that only J and the parity are conserved."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ...runtime.checks import Refusal, TypeRefusal
from ...runtime.functions import CheckedFunction, RadialFunction
from ..particles import Wave, total_spins
from ..waves import ORBITAL_LETTERS, PARTS, JWave, Part, coefficients, with_every_j
from .kinds import Composite, WaveForce, checked_function, function_text

_Term = tuple[np.ndarray, CheckedFunction]  # a part, and its factor

_WAVE = re.compile(rf"(\d{{1,2}})?(?:(even|odd|all)|([{ORBITAL_LETTERS}])(?:(\d{{1,2}})(/2)?)?)")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉–", "01234567890123456789-")


class ByJ(WaveForce):
    """A force for each orbital momentum l, total spin S and total angular momentum j of a pair.

    The terms of a system with such a force are J and the parity, as in "1/2+".

    Parameters
    ----------
    rule
        `rule(l, S, j)` returns a potential V(r), a `NonCentral`, or None for no force. It is asked
        only about waves that the pair can have, and whole numbers are ints. A tensor force mixes l
        with l + 2, so the rule must give both the same `tensor`.

    Examples
    --------
    >>> well = hw.potentials.Gaussian(-50, 2.3)
    >>> force = hw.potentials.ByJ(lambda l, S, j: well if (l, j) == (1, 1.5) else None)
    >>> force.rule(1, 0.5, 1.5), force.rule(1, 0.5, 0.5)
    (Gaussian(strength=-50.0, range=2.3), None)
    """

    _arguments = "l, S, j"

    def rule(self, l: int, S: float, j: float) -> Any:
        """The force in one wave: a potential, a `NonCentral` or None."""
        return self._rule(l, S, j)

    def _potential_in(self, part: Part, owner: str) -> RadialFunction | None:
        force = self._answer(part.wave, owner, also=NonCentral)
        if isinstance(force, NonCentral):
            return getattr(force, part.name)
        return force if part.name == "central" else None


@dataclass(frozen=True, repr=False)
class NonCentral(Composite, ByJ):
    """V = central + tensor S12 + spin_orbit l.S, each a function of r or None.

    S is the pair's total spin, and l its orbital momentum, both in units of hbar. With n the
    direction between the two, S12 = 6 (S.n)^2 - 2 S^2. For two spins 1/2 that is
    3 (sigma1.n)(sigma2.n) - sigma1.sigma2, and for any spins it vanishes below S = 1.

    By itself it acts in every wave. The terms of its system are J and the parity, as in "1+".

    Examples
    --------
    >>> well = hw.potentials.Gaussian(-47, 2.3)
    >>> hw.potentials.NonCentral(central=well, spin_orbit=hw.potentials.Gaussian(-11, 2.3)).central
    Gaussian(strength=-47.0, range=2.3)
    """

    central: RadialFunction | None = None
    tensor: RadialFunction | None = None
    spin_orbit: RadialFunction | None = None

    def __post_init__(self) -> None:
        for name in PARTS:
            if isinstance(part := getattr(self, name), WaveForce):
                raise TypeRefusal(
                    f"{name}={function_text(part)} depends on the wave, and a part must be one "
                    "function of r. Let the rule of a ByJ return a NonCentral for each wave."
                )
            checked_function(part, name)

    def rule(self, l: int, S: float, j: float) -> Self:
        return self

    @property
    def parts(self) -> dict[str, Any]:
        return {name: part for name in PARTS if (part := getattr(self, name)) is not None}

    @classmethod
    def of_parts(cls, parts: Mapping[str, Any]) -> Self:
        return cls(**parts)

    def __repr__(self) -> str:
        parts = (f"{name}={function_text(part)}" for name, part in self.parts.items())
        return f"NonCentral({', '.join(parts)})"


@dataclass(frozen=True, repr=False)
class InWaves(Composite, ByJ):
    """A `ByJ` written as a table, so that it is saved with a result, and `vary` reaches into it.

    Parameters
    ----------
    forces
        A potential, a `NonCentral` or None under the names of some waves. A name is 2S + 1, the
        letter of l, and j, as in "1S0" or "2P3/2". Without j, or 2S + 1, it stands for every value.
        "even", "odd" or "all" may replace the letter, and a hyphen or a comma joins several names.
        A wave takes the first entry that names it, and else has no force.

    Examples
    --------
    >>> singlet, triplet = hw.potentials.Gaussian(-33, 1.8), hw.potentials.Gaussian(-72, 1.48)
    >>> force = hw.potentials.InWaves({"1S0": singlet, "3even": triplet})
    >>> force.rule(2, 1, 3), force.rule(2, 0, 2)
    (Gaussian(strength=-72.0, range=1.48), None)
    """

    forces: Any  # kept as (waves, force) pairs, so that it can be hashed

    def __post_init__(self) -> None:
        try:
            forces = dict(self.forces)
        except (TypeError, ValueError):
            raise TypeRefusal(
                f"forces={self.forces!r} is not a dict. Write it like {{'1S0': V}}."
            ) from None
        for names, force in forces.items():
            if not isinstance(names, str):
                raise TypeRefusal(f"{names!r} is not the name of a wave. Write it like '3D1'.")
            _tests_of(names)
            if not isinstance(force, NonCentral):
                NonCentral(force)  # which checks it
        object.__setattr__(self, "forces", tuple(forces.items()))

    def rule(self, l: int, S: float, j: float) -> Any:
        wave = JWave(l, S, j)
        return next((force for names, force in self.forces if is_named(wave, names)), None)

    def require_felt(self, waves: list[JWave]) -> None:
        """Refuse a table that names none of the pairs' `waves`, or hides an entry in any waves."""
        if self.forces and not any(is_named(wave, names) for names in self.parts for wave in waves):
            raise Refusal(
                f"The pairs that have the force {list(self.parts)} have none of those waves. Name "
                f"theirs, such as {', '.join(map(str, waves[:4]))}, or change the spins."
            )
        spins = {0, 0.5, 1, 1.5, *(wave.S for wave in waves)}
        left = with_every_j([Wave(l, S) for l in range(len(ORBITAL_LETTERS)) for S in spins])
        every = left.copy()
        for names in self.parts:
            rest = [wave for wave in left if not is_named(wave, names)]
            if len(rest) == len(left) and any(is_named(wave, names) for wave in every):
                raise Refusal(
                    f"The entry {names!r} never acts, since a wave takes the first entry that "
                    "names it. Put it before the wider one."
                )
            left = rest

    @property
    def parts(self) -> dict[str, Any]:
        return dict(self.forces)

    @classmethod
    def of_parts(cls, parts: Mapping[str, Any]) -> Self:
        return cls(parts)

    def __repr__(self) -> str:
        entries = (f"{names!r}: {force and function_text(force)}" for names, force in self.forces)
        return f"InWaves({{{', '.join(entries)}}})"


def is_named(wave: JWave, names: str) -> bool:
    """Whether a wave is among those of an entry of `InWaves`."""
    return any(test(wave) for test in _tests_of(names))


@lru_cache(maxsize=256)
def _tests_of(names: str) -> list[Callable[[JWave], bool]]:
    return [_test_of(name.strip()) for name in re.split("[-,]", names.translate(_SUPERSCRIPTS))]


def _test_of(name: str) -> Callable[[JWave], bool]:
    match = _WAVE.fullmatch(name.replace(" ", ""))
    if not match or match[1] in ("0", "00"):
        raise Refusal(
            f"{name!r} names no wave. Write 2S + 1, the capital letter of l, and j, as in '3D1' or "
            "'2P3/2'; or a whole group, as in '3P', 'D', '1even', 'odd' or 'all'."
        )
    multiplicity, group, letter, total, halves = match.groups()
    S = (int(multiplicity) - 1) / 2 if multiplicity else None
    l = ORBITAL_LETTERS.index(letter) if letter else None
    j = int(total) / (2 if halves else 1) if total else None
    if S is not None and l is not None and j is not None and j not in total_spins([l, S]):
        possible = " or ".join(str(JWave(l, S, each)) for each in total_spins([l, S]))
        raise Refusal(f"The wave {name} is impossible: its l and S make {possible}. Use those.")
    parities = {"even": [0], "odd": [1]}.get(group, [0, 1])
    return lambda w: (
        w.l % 2 in parities and l in (None, w.l) and S in (None, w.S) and j in (None, w.j)
    )


def summed_parts(parts: Mapping[JWave, Mapping[str, CheckedFunction]]) -> RadialFunction | None:
    """V(r) in one wave, or its matrix between several, from their parts. None if no part acts.

    A part of any other name than the `PARTS` counts as central.
    """
    waves, central, others = list(parts), list[_Term](), list[_Term]()
    for at, wave in enumerate(waves):
        for name, part in parts[wave].items():
            # Each wave gives its own row: those that a tensor force mixes have the same one.
            factors = np.zeros((len(waves), len(waves)))
            kind = name if name in PARTS else "central"
            factors[at] = [coefficients(wave, other).get(kind, 0) for other in waves]
            terms = central if kind == "central" else others
            if known := [summed for summed, same in terms if same.function is part.function]:
                known[0] += factors.squeeze()
            elif factors.any():
                terms.append((factors.squeeze(), part))
    if len(waves) == 1 and not others:
        return central[0][1].function if central else None
    return PartSum(central, others) if central or others else None


@dataclass(frozen=True, eq=False)
class PartSum:
    """V(r) in one wave, or its matrix between several: parts, each times a number or a matrix.

    An infinite `central` part is a wall, inside which the `others` do not count.
    """

    central: list[_Term]
    others: list[_Term]

    @property
    def breaks(self) -> tuple[float, ...]:
        return tuple(sorted({r for _, part in self.central + self.others for r in part.breaks}))

    @property
    def knots(self) -> tuple[float, ...]:
        return tuple(sorted({r for _, part in self.central + self.others for r in part.knots}))

    @np.errstate(invalid="ignore", over="ignore")
    def __call__(self, r: Any) -> np.ndarray:
        central = sum(_times(factor, part, r) for factor, part in self.central)
        others = sum(_times(factor, part, r) for factor, part in self.others)
        if not self.central:
            return np.asarray(others)
        is_wall = np.reshape(np.real(central) == np.inf, (-1, *np.shape(r))).any(axis=0)
        return central + np.where(is_wall, 0, others)


def _times(factor: Any, part: CheckedFunction, r: Any) -> np.ndarray:
    """The factor times a part, along (*factor, *r). A zero in it stays one, also in a wall."""
    radii = np.ravel(r)
    if np.iscomplexobj(radii):
        values = np.broadcast_to(part.at_complex(radii), radii.shape)
    else:
        values = part.attempt(radii * 1.0)
    if np.ndim(r) == 0 and np.isnan(values).any():
        part.one_by_one(radii * 1.0, strict=True)  # raises the part's own error, if it has one
    factors = np.reshape(factor, (*np.shape(factor), *[1] * np.ndim(r)))
    return np.where(factors, factors * values.reshape(np.shape(r)), 0)
