"""`Point`, a named value in a register map, and helpers that build tables of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from itertools import product
import math
import re
from typing import TypedDict, Unpack

from .alarms import AlarmDetail, DerivedDetail
from .formats import Format, Value
from .loops import Loop

type Values = Mapping[str, Value]


class Kind(StrEnum):
    """What a point means to its user."""

    CHANNEL = auto()
    """A measuring channel."""
    COUNTER = auto()
    """A measuring channel that accumulates: a counter or an integrator."""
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
    """An external input, which the instrument receives over Modbus."""
    LIMIT = auto()
    """A setting in the unit of a channel, where no register says which channel."""
    SETTING = auto()


CHANNELS = frozenset({Kind.CHANNEL, Kind.COUNTER})
ALARMS = frozenset({Kind.ALARM, Kind.TROUBLE, Kind.BATTERY})
# The names of the collective alarms, which only summarize other alarms. LATCHED stays
# on after those have cleared, until it is acknowledged on the instrument.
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
    """Whether a point can be written, and what a write to it does."""

    NONE = auto()
    VOLATILE = auto()
    STORED = auto()
    """A write goes to flash memory, and wears it out."""
    EVENT = auto()
    """Every write adds a line to the instrument's event list."""


class Rate(Enum):
    """How often a point is read."""

    FAST = auto()
    SLOW = auto()
    ON_DEMAND = auto()
    """The point is read only by an action, and has no entity."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Traits:
    """A point's unit, range, decimals and label, and whether it is active."""

    unit: str | None = None
    minimum: float = -math.inf
    maximum: float = math.inf
    decimals: int | None = None
    label: str | None = None
    active: bool = True

    def allow(self, value: object) -> bool:
        """Whether a value is within the range. Anything but a number is allowed."""
        return (
            not isinstance(value, int | float) or self.minimum <= value <= self.maximum
        )


@dataclass(frozen=True, slots=True)
class Derived:
    """Traits computed from other points. `derive` raises `LookupError` without them."""

    needs: tuple[str, ...]
    derive: Callable[[Values], Traits]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Point:
    """One value in the register map."""

    key: str
    """The point's identifier. It is part of the unique ID, so it never changes."""
    name: str
    """The key without its numbers, which is the translation key."""
    placeholders: Mapping[str, str] = field(default_factory=dict)
    address: int
    format: Format
    kind: Kind = Kind.STATE
    access: Access = Access.NONE
    rate: Rate = Rate.FAST
    traits: Traits | Derived = Traits()
    detail: AlarmDetail | DerivedDetail = field(default_factory=AlarmDetail)
    """The level, side and text of the alarm, if this point is one."""
    loop: Loop | None = None
    """The input signal that shows whether this channel's probe has failed."""
    section: str | None = None
    featured: bool = False
    channel: str | None = None
    """The key of the channel that must be in use to enable this point by default."""
    about: str | None = None
    """The key of the measuring channel that this point refers to."""
    unit_of: str | None = None
    """The key of the point whose user-set unit this point shares."""
    used_if: tuple[str, ...] = ()
    """The keys of the settings that must all be on for this one to have an effect."""
    private: bool = False
    bus_counter: bool = False
    """Whether the address is a sub-function of function 08, and not a register."""

    @property
    def span(self) -> range:
        """Return the addresses that hold the value."""
        return range(self.address, self.address + self.format.size)

    @property
    def needs(self) -> tuple[str, ...]:
        """Return the keys of the points that must be read to interpret this one."""
        return (
            *(self.traits.needs if isinstance(self.traits, Derived) else ()),
            *(self.detail.needs if isinstance(self.detail, DerivedDetail) else ()),
            *((self.loop.signal, *self.loop.settings) if self.loop else ()),
        )

    def detail_for(self, values: Values) -> AlarmDetail:
        """Return this alarm's level, side and text, given the current values."""
        if isinstance(self.detail, AlarmDetail):
            return self.detail
        return self.detail.derive(values)

    def traits_for(self, values: Values) -> Traits | None:
        """Return the traits, or None while a value that they depend on is missing."""
        if isinstance(self.traits, Traits):
            return self.traits
        try:
            return self.traits.derive(values)
        except LookupError:
            return None


class PointOptions(TypedDict, total=False):
    """The options of a row in a model's table, besides key, address and format."""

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
    """Return one point. `numbers` fill the pattern's `{n}` and `{m}` in order."""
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
    """Return consecutive points, of which the first `featured` are enabled by default.

    If `value_format` is callable, it gives the format for each index, and all points
    share one address. That suits the bits of a register.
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
