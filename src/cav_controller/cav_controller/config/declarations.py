"""Declare a setting's default, unit, meaning and range once; checks and docs follow from it."""

import dataclasses
import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, Protocol, TypeVar

from .errors import InputError
from .old_formats import REMOVED_KEYS

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Kind(Protocol):
    """A type of value with its legal range. `str()` describes both, for errors and docs."""

    def read(self, value: object) -> Any:
        """Return the value in its proper type, or raise ValueError."""


@dataclass(frozen=True)
class Number:
    """A number in a range; `ends` holds the brackets of interval notation."""

    low: float
    high: float
    ends: str = "[]"
    whole: bool = False

    def read(self, value: object) -> float:
        if isinstance(value, bool) or not _DECIMAL.fullmatch(str(value).strip()):
            raise ValueError
        number = float(str(value))
        above = number > self.low if self.ends[0] == "(" else number >= self.low
        below = number < self.high if self.ends[1] == ")" else number <= self.high
        if not (above and below) or (self.whole and number != math.floor(number)):
            raise ValueError
        return int(number) if self.whole else number

    def __str__(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        return f"{noun} in {self.ends[0]}{self.low:.10g}, {self.high:.10g}{self.ends[1]}"


@dataclass(frozen=True)
class Brake:
    """A braking limit: a negative acceleration, or −∞ written as -.inf, -inf or -infinity."""

    finite: Number = Number(-1000, -0.001)

    def read(self, value: object) -> float:
        is_infinite = str(value).lower() in ("-.inf", "-inf", "-infinity")
        return -math.inf if is_infinite else self.finite.read(value)

    def __str__(self) -> str:
        return f"-.inf or {self.finite}"


@dataclass(frozen=True)
class Choice:
    """One of a few names."""

    names: tuple[str, ...]

    def read(self, value: object) -> str:
        if value not in self.names:
            raise ValueError
        return str(value)

    def __str__(self) -> str:
        return "one of " + ", ".join(self.names)


@dataclass(frozen=True)
class Text:
    """A name or a path."""

    may_be_empty: bool = False

    def read(self, value: object) -> str:
        text = str(value)
        if (
            isinstance(value, list | dict)
            or "\0" in text
            or not (text.strip() or self.may_be_empty)
        ):
            raise ValueError
        return text

    def __str__(self) -> str:
        return "text"


class Texts:
    """A list of names, or one text with commas. Unlike in `Several`, names may hold spaces."""

    def read(self, value: object) -> list[str]:
        items = value if isinstance(value, list | tuple) else Text(True).read(value).split(",")
        return [name for item in items if (name := Text(True).read(item).strip())]

    def __str__(self) -> str:
        return "text"


COORDINATE = Number(-1e7, 1e7)


def read_line(value: Any) -> list[list[float]]:
    """Read at least two points [x, X, Y]: a position along a road, rising, and one in the plane."""
    points = [[COORDINATE.read(n) for n in (x, east, north)] for x, east, north in value]
    if len(points) < 2 or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise ValueError
    return points


class Outline:
    """Where two roads lie in the plane, and how large the cars are."""

    def read(self, value: object) -> dict[str, Any]:
        if not isinstance(value, dict) or set(value) != {"main", "ramp", "car"}:
            raise ValueError
        try:
            length, width = map(Number(0, 1000, "(]").read, value["car"])
            roads = {road: read_line(value[road]) for road in ("main", "ramp")}
        except TypeError:
            raise ValueError from None
        return {**roads, "car": [length, width]}

    def __str__(self) -> str:
        return (
            "{main: POINTS, ramp: POINTS, car: [length, width]}, each point [x, X, Y] with x rising"
        )


class Flag:
    """True or false."""

    def read(self, value: object) -> bool:
        return ("false", "true").index(str(value).lower()) == 1

    def __str__(self) -> str:
        return "true or false"


@dataclass(frozen=True)
class Several:
    """A list of values of one kind, or one text with commas or spaces between them."""

    each: Kind

    def read(self, value: object) -> list[Any]:
        items = re.findall(r"[^\s,\[\]]+", value) if isinstance(value, str) else value
        return [
            self.each.read(item) for item in (items if isinstance(items, Iterable) else [items])
        ]

    def __str__(self) -> str:
        return f"a list with commas, each item {self.each}"


@dataclass(frozen=True)
class Declaration:
    """One key's default, legal values, unit and help text. A default of None makes it optional."""

    default: Any
    kind: Kind
    unit: str
    meaning: str

    @property
    def legal(self) -> str:
        return f"{self.kind} {self.unit}".strip()

    def check(self, name: str, value: object) -> Any:
        """Return `value` in its proper type, or raise an `InputError` that says what is legal."""
        if value is None and self.default is None:
            return None
        try:
            return self.kind.read(value)
        except ValueError:
            raise InputError(f"{name} must be {self.legal}; got {shown(value)}") from None


def key(default: Any, kind: Kind, unit: str, meaning: str) -> Any:
    """Declare a field of a `Section`."""
    declaration = Declaration(default, kind, unit, meaning)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def shown(value: object) -> str:
    """Quote a user's value for a message, cut to 60 characters."""
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown_key(name: str, known: Iterable[str]) -> InputError:
    """Build the error for a misspelt or misplaced key."""
    if name in REMOVED_KEYS:
        return InputError(f"the key {name} has been removed; leave it out")
    known = list(known)
    misplaced = [other for other in known if other.split(".")[-1] == name.split(".")[-1]]
    nearest = misplaced or difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)
    return InputError(f"unknown key {shown(name)}; did you mean {nearest[0]}?")


def part_of(scenario: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """Return one section's keys and values, unchecked."""
    values = scenario.get(name)
    if not isinstance(values, Mapping | None):
        raise InputError(f"{name} must hold keys and values; got {shown(values)}")
    return values or {}


def dotted(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """Flatten sections into keys such as control.dt."""
    parts = ((name, part) for name, part in scenario.items() if isinstance(part, Mapping))
    return {f"{name}.{field}": value for name, part in parts for field, value in part.items()}


SectionType = TypeVar("SectionType", bound="Section")


@dataclass(frozen=True)
class Section:
    """A group of declared keys, checked on construction."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for field, declaration in self.declarations().items():
            value = declaration.check(f"{self.name}.{field}", getattr(self, field))
            object.__setattr__(self, field, value)

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {field.name: field.metadata["declaration"] for field in dataclasses.fields(cls)}

    @classmethod
    def dotted_declarations(cls) -> dict[str, Declaration]:
        return {f"{cls.name}.{field}": one for field, one in cls.declarations().items()}

    @classmethod
    def read(cls: type[SectionType], scenario: Mapping[str, Any]) -> SectionType:
        """Build this section from its part of a scenario."""
        values, known = part_of(scenario, cls.name), cls.declarations()
        for field in values:
            if field not in known and f"{cls.name}.{field}" not in REMOVED_KEYS:
                raise unknown_key(f"{cls.name}.{field}", (f"{cls.name}.{k}" for k in known))
        return cls(**{field: values[field] for field in values if field in known})
