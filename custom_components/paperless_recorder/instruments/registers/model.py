"""The types that a model file declares: how to recognize an instrument, and its map."""

from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from .formats import Fault, WordOrder
from .point import Access, Kind, Point
from .probe import Probe


@dataclass(frozen=True)
class BatchPoints:
    """The points that hold the texts of one running batch."""

    lines: Sequence[Point]
    recipe: Point


@dataclass(frozen=True, kw_only=True)
class FrameSpace:
    """The addresses, capacity and formats of a model's user-defined Modbus frames."""

    reading: int
    writing: int
    count: int
    entries: int
    markers: Mapping[float, Fault]
    integer_order: WordOrder


@dataclass(frozen=True, kw_only=True)
class Model:
    """The register map of one instrument, for its version and options."""

    points: Sequence[Point]
    spare: Sequence[range] = ()
    """Addresses that the manual lists and no point uses. A read may cross them."""
    batches: Sequence[BatchPoints] = ()
    batch_texts: Sequence[Point] = ()
    encoding_samples: Sequence[Point] = ()
    """Texts that are typed on the instrument, and so reveal its encoding."""
    frames: FrameSpace | None = None
    parameters: Sequence[Point] = ()
    """The settings that a backup contains."""
    absent_parameters: Collection[str] = ()
    """The keys of settings that only a larger variant of this model has."""
    together: Sequence[Sequence[Point]] = ()
    """Groups of adjacent parameters that must be written in one request."""
    float_copies: Mapping[Point, Point] = field(default_factory=dict)
    """For each double, the float copy that distinguishes overrange from invalid."""
    calibration_signals: Mapping[str, str] = field(default_factory=dict)
    """Maps a channel's key to the key of the signal that is on during calibration."""
    float_order: WordOrder = "low_word_first"
    integer_order: WordOrder = "high_word_first"
    fahrenheit_flag: str | None = None
    """The key of the signal that says in which unit temperatures are sent."""
    last_address: int | None = None
    """The last address of the block of process values."""
    signals: range = range(0)
    """A range of registers that all hold 0 or 1."""
    dropped_parameter: int | None = None
    """The register that holds the number of a parameter whose write was ignored."""
    invariants: Mapping[int, int] = field(default_factory=dict)
    """Registers that determine how others are decoded, with their expected values."""

    @cached_property
    def by_key(self) -> Mapping[str, Point]:
        """Return the points by their keys."""
        return {point.key: point for point in self.points}

    @property
    def event_texts(self) -> list[Point]:
        """Return the event text of each group."""
        return [point for point in self.points if point.access is Access.EVENT]

    @property
    def clock(self) -> Point | None:
        """Return the clock's point, if the instrument has one."""
        return next((point for point in self.points if point.kind is Kind.CLOCK), None)

    @property
    def settable_clock(self) -> Point | None:
        """Return the clock's point, if the clock can be set."""
        clock = self.clock
        return clock if clock and clock.access is not Access.NONE else None

    def calibration_signals_for(self, channels: Iterable[str | None]) -> list[Point]:
        """Return the points that say when these channels are being calibrated."""
        signals = map(self.calibration_signals.get, filter(None, channels))
        return [self.by_key[key] for key in dict.fromkeys(filter(None, signals))]

    def with_needs(self, points: Iterable[Point]) -> list[Point]:
        """Return these points, plus the points that are needed to interpret them."""
        by_key = self.by_key
        return [each for p in points for each in (p, *(by_key[k] for k in p.needs))]


class Hiding(Enum):
    """How much of an instrument's identity its password lock hides."""

    NOTHING = auto()
    NAME = auto()
    EVERYTHING = auto()
    """Even the lock flag is hidden, and with it whether Jbus addressing is on."""


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What recognition found out about an instrument."""

    family: Family
    model_id: str | None = None
    serial: str | None = None
    software: str | None = None
    hardware: str | None = None
    mac: str | None = None
    variant: Mapping[str, int] = field(default_factory=dict)
    """What determines the register map, such as the version or number of channels."""
    offset: int = 0
    """What to add to every address: 1 in Jbus mode."""
    name: str | None = field(default=None, compare=False)
    reply_delay: float = field(default=0, compare=False)
    """The response delay that is configured on the instrument, in seconds."""
    locked: bool = field(default=False, compare=False)
    hiding: Hiding = Hiding.NOTHING

    @property
    def serial_hidden(self) -> bool:
        """Whether the lock hides even the serial number."""
        return self.hiding is not Hiding.NOTHING

    def build_model(self, *, swap_words: bool = False) -> Model:
        """Return this instrument's register map."""
        order: WordOrder = "low_word_first" if swap_words else "high_word_first"
        return self.family.build(self.variant, order)


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A model that the user can choose, with how to recognize it and build its map."""

    key: str
    name: str
    manufacturer: str
    recognize: Callable[[Probe], Awaitable[Identity | None]]
    build: Callable[[Mapping[str, int], WordOrder], Model]
    anchor: range
    """Registers that always exist, identify the instrument and hardly ever change.

    They are also read to resynchronize requests and replies.
    """
    pause: float
    """Seconds of silence that the manual demands on RS-485, beyond 3.5 characters."""
    timeout: int = 2
    longest_reply_delay: float = 0
    baudrate: int = 9600
    parity: str = "none"
    ethernet: bool = False
    watches_master: bool = False
    """Whether the instrument can raise an alarm when no request comes for a while."""
    has_siblings: bool = False
    """Whether other models, with unknown register maps, are recognized as this one."""
    lockable: bool = False
    answers_any: int | None = None
    """A unit address that every instrument of this model answers, besides its own."""
    may_hide: Callable[[Probe], Awaitable[Identity | None]] | None = None
    """Recognizes a locked instrument that refuses every read, if its model is given."""
    has_inputs: bool = True
    has_frames: bool = False
    has_stored_settings: bool = False
    unsure_encoding: bool = False
    unsure_word_order: bool = False
    """Whether the manual leaves the order of a 32-bit integer's words open."""
