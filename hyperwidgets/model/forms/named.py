"""What all named potentials share. From the dimensions of its numbers, each can change units."""

from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, ClassVar, Self, TypeVar, dataclass_transform, get_args

from ...runtime.checks import Refusal, TypeRefusal, finite_number
from ..units import NAMED_UNITS, Units
from .kinds import Form

# The types of a potential's numbers, each with its powers of energy and of length.
Number = Annotated[float, (0, 0)]
Energy = Annotated[float, (1, 0)]
Length = Annotated[float, (0, 1)]


@dataclass(frozen=True)
class NamedPotential(Form):
    """A formula with a few numbers. A subclass gives `_example`, or else `_published_in`."""

    _positive: ClassVar[tuple[str, ...]] = ("range",)  # the numbers that must be above zero
    _example: ClassVar[tuple[float, ...]] = ()  # numbers that bind a pair if hbar^2 / mu = 1
    _published_in: ClassVar[str] = ""  # the units of its defaults, if those are a published force
    inverse_of_range: ClassVar[str] = ""  # the name of 1 / range, if that is what papers give

    def __post_init__(self) -> None:
        for name in _dimensions(type(self)):
            value = finite_number(getattr(self, name), name, positive=name in self._positive)
            object.__setattr__(self, name, value)

    def scaled(self, r_factor: float, V_factor: float) -> Self:
        """The potential V_factor V(r / r_factor)."""
        numbers = {
            name: getattr(self, name) * (V_factor**energy * r_factor**length)
            for name, (energy, length) in _dimensions(type(self)).items()
        }
        return replace(self, **numbers)

    @classmethod
    def summary(cls) -> str:
        """One sentence on the potential."""
        return (cls.__doc__ or cls.__name__).splitlines()[0]

    @classmethod
    def example(cls, units: Units, energy: float, length: float) -> Self:
        """The published force, or else one that binds a pair of hbar^2 / mu = energy length^2."""
        if cls._published_in:
            return cls().converted(Units.named(cls._published_in), units)
        exact = cls(*cls._example).scaled(length, energy)
        return cls(*(float(f"{getattr(exact, name):.2g}") for name in _dimensions(cls)))


@dataclass(frozen=True)
class NuclearForce(NamedPotential):
    """A `WaveForce` whose numbers stay in MeV and fm, for a system in the named `units`."""

    _published_in = "nuclear"

    units: str = field(default="nuclear", kw_only=True, repr=False)

    def converted(self, old: Units, new: Units) -> Self:
        """The same force in other named units."""
        if old == new:
            return self
        if old != NAMED_UNITS.get(self.units) or new not in NAMED_UNITS.values():
            raise Refusal(f"{self} cannot be converted. Build the system in the new units.")
        return replace(self, units=new.name)

    def _sum(self, *terms: Form) -> "_Sum":
        """The sum of potentials in MeV and fm, in the force's units."""
        old, new = Units.named("nuclear"), Units.named(self.units)
        return _Sum(tuple(term.converted(old, new) for term in terms))


@dataclass(frozen=True)
class _Sum:
    terms: tuple[Any, ...]

    def __call__(self, r: Any) -> Any:
        return sum(term(r) for term in self.terms)


F = TypeVar("F", bound=NamedPotential)

NAMED: dict[str, type[NamedPotential]] = {}
"""Every named potential, by its name."""


@dataclass_transform(frozen_default=True)
def named(form: type[F]) -> type[F]:
    """Make a class a frozen dataclass, and list it among the named potentials."""
    form = dataclass(frozen=True)(form)
    if any(each.type is float for each in fields(form)):
        raise TypeRefusal(
            f"{form.__name__} has a plain float. Call it an Energy, Length or Number."
        )
    NAMED[form.__name__] = form
    return form


def _dimensions(form: type[NamedPotential]) -> dict[str, tuple[int, int]]:
    annotated = [each for each in fields(form) if hasattr(each.type, "__metadata__")]
    return {each.name: get_args(each.type)[1] for each in annotated}
