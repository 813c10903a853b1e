"""A named value of an instrument, and the shorthand that model files use."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import product
import math
import re
from typing import TypedDict, Unpack

from .alarms import AlarmDetail, DerivedDetail
from .formats import Format, Value
from .loops import Loop

type Values = Mapping[str, Value]


class Kind(Enum):
    """What a point means to its user."""

    CHANNEL = auto()
    """A measuring channel."""
    COUNTER = auto()
    """A measuring channel that adds up."""
    READING = auto()
    """A measured value whose unit is known."""
    STATE = auto()
    ALARM = auto()
    TROUBLE = auto()
    """An alarm about the instrument itself."""
    BATTERY = auto()
    RUNNING = auto()
    PLUGGED = auto()
    INFO = auto()
    TALLY = auto()
    CLOCK = auto()
    INPUT = auto()
    """Something that the instrument takes from outside."""
    LIMIT = auto()
    """A setting in the unit of a channel that Modbus does not name."""
    SETTING = auto()


CHANNELS = frozenset({Kind.CHANNEL, Kind.COUNTER})
ALARMS = frozenset({Kind.ALARM, Kind.TROUBLE, Kind.BATTERY})
# The names of the alarms that only sum up others. This one stays on after those, until
# it is acknowledged on the instrument.
LATCHED = "collective_alarm_acknowledgeable"
COLLECTIVE = frozenset(
    {
        LATCHED,
        "collective_alarm",
        "combination_alarm",
        "counter_combination_alarm",
        "group_alarm",
        "high_combination_alarm",
        "low_combination_alarm",
    }
)


class Access(Enum):
    """What a write to a point does."""

    NONE = auto()
    VOLATILE = auto()
    STORED = auto()
    """It wears out flash memory."""
    EVENT = auto()
    """It adds a line to the event list, every time."""


class Rate(Enum):
    """How often a point is read."""

    FAST = auto()
    SLOW = auto()
    ON_DEMAND = auto()
    """Only by an action. It has no entity."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Traits:
    """How to read and bound a point's number."""

    unit: str | None = None
    minimum: float = -math.inf
    maximum: float = math.inf
    decimals: int | None = None
    label: str | None = None
    active: bool = True

    def allow(self, value: object) -> bool:
        """Whether the value is no number, or one within the bounds."""
        return (
            not isinstance(value, int | float) or self.minimum <= value <= self.maximum
        )


@dataclass(frozen=True, slots=True)
class Derived:
    """Traits that follow other points. A missing value raises `LookupError`."""

    needs: tuple[str, ...]
    derive: Callable[[Values], Traits]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Point:
    """One value in the register map."""

    key: str
    """Part of the unique ID, so it never changes."""
    name: str
    """The key without its numbers: what the translations call it."""
    placeholders: Mapping[str, str] = field(default_factory=dict)
    address: int
    format: Format
    kind: Kind = Kind.STATE
    access: Access = Access.NONE
    rate: Rate = Rate.FAST
    traits: Traits | Derived = Traits()
    detail: AlarmDetail | DerivedDetail = field(default_factory=AlarmDetail)
    """What it means that this point is on, if it is an alarm."""
    loop: Loop | None = None
    """The input signal that shows whether this channel's probe has failed."""
    section: str | None = None
    featured: bool = False
    channel: str | None = None
    """The measuring channel that must be in use for this point to be featured."""
    about: str | None = None
    """The measuring channel that this point tells something about."""
    unit_of: str | None = None
    """The point whose unit, as set by the user, this one shares."""
    used_if: tuple[str, ...] = ()
    """The settings that must all be on for this one to have an effect."""
    private: bool = False
    bus_counter: bool = False
    """Whether the address is a sub-function of function 08, and not a register."""

    @property
    def span(self) -> range:
        """Return the addresses that hold the value."""
        return range(self.address, self.address + self.format.size)

    @property
    def needs(self) -> tuple[str, ...]:
        """Return the keys of the points that must be read to understand this one."""
        return (
            *(self.traits.needs if isinstance(self.traits, Derived) else ()),
            *(self.detail.needs if isinstance(self.detail, DerivedDetail) else ()),
            *((self.loop.signal, *self.loop.settings) if self.loop else ()),
        )

    def detail_for(self, values: Values) -> AlarmDetail:
        """Return what this alarm means while it is on."""
        if isinstance(self.detail, AlarmDetail):
            return self.detail
        return self.detail.derive(values)

    def traits_for(self, values: Values) -> Traits | None:
        """Return the traits, or None while a value that they follow is missing."""
        if isinstance(self.traits, Traits):
            return self.traits
        try:
            return self.traits.derive(values)
        except LookupError:
            return None


class PointOptions(TypedDict, total=False):
    """What a row of a model table may say beyond key, address and format."""

    kind: Kind
    access: Access
    rate: Rate
    traits: Traits | Derived
    detail: AlarmDetail | DerivedDetail
    loop: Loop
    section: str
    channel: str
    about: str
    unit_of: str
    used_if: tuple[str, ...]
    private: bool
    bus_counter: bool


def point(
    pattern: str,
    address: int,
    value_format: Format,
    numbers: Iterable[object] = (),
    *,
    featured: bool = False,
    **options: Unpack[PointOptions],
) -> Point:
    """Make one point. Its numbers fill `{n}` and `{m}`, in the order they appear."""
    slots = re.findall(r"\{(\w)\}", pattern)
    placeholders = dict(zip(slots, map(str, numbers), strict=True))
    key = pattern.format_map(placeholders)
    if options.get("kind") in CHANNELS:
        options["channel"] = key
    elif "channel" in options:
        options["channel"] = options["channel"].format_map(placeholders)
        options["about"] = options["channel"]
    elif "about" in options:
        options["about"] = options["about"].format_map(placeholders)
    if "unit_of" in options:
        options["unit_of"] = options["unit_of"].format_map(placeholders)
    return Point(
        key=key,
        name=re.sub(r"_\{\w\}", "", pattern),
        placeholders=placeholders,
        address=address,
        format=value_format,
        featured=featured or "channel" in options,
        **options,
    )


def run(
    pattern: str,
    address: int,
    value_format: Format | Callable[[int], Format],
    *counts: int | range,
    featured: int = 0,
    stride: int | None = None,
    **options: Unpack[PointOptions],
) -> list[Point]:
    """Make consecutive points, of which the first `featured` are featured.

    A callable gives the format for each index, for bits that share one address.
    """
    ranges = [range(1, n + 1) if isinstance(n, int) else n for n in counts]
    points = []
    for index, numbers in enumerate(product(*ranges)):
        if isinstance(value_format, Format):
            this, at = value_format, address + index * (stride or value_format.size)
        else:
            this, at = value_format(index), address
        points.append(
            point(pattern, at, this, numbers, featured=index < featured, **options)
        )
    return points
