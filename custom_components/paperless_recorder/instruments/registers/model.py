"""What a model file declares: how to recognize an instrument, and its map."""

from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from .formats import Fault, WordOrder
from .point import Access, Kind, Point
from .probe import Probe


@dataclass(frozen=True)
class BatchPoints:
    """The texts of one running batch."""

    lines: Sequence[Point]
    recipe: Point


@dataclass(frozen=True, kw_only=True)
class FrameSpace:
    """Where a model keeps the frames that its user compiles."""

    reading: int
    writing: int
    count: int
    entries: int
    markers: Mapping[float, Fault]
    integer_order: WordOrder


@dataclass(frozen=True, kw_only=True)
class Model:
    """The register map of one instrument, as its version and options make it."""

    points: Sequence[Point]
    spare: Sequence[range] = ()
    """Addresses that the manual lists and no point uses. A read may cross them."""
    batches: Sequence[BatchPoints] = ()
    batch_texts: Sequence[Point] = ()
    encoding_samples: Sequence[Point] = ()
    """Texts that were typed on the instrument, and so show its encoding."""
    frames: FrameSpace | None = None
    parameters: Sequence[Point] = ()
    """What a backup holds."""
    absent_parameters: Collection[str] = ()
    """What the backup of a larger unit of this model holds too."""
    together: Sequence[Sequence[Point]] = ()
    """Neighbouring parameters that must not change one by one."""
    float_copies: Mapping[Point, Point] = field(default_factory=dict)
    """For a double, the float that tells its two error markers apart."""
    calibration_signals: Mapping[str, str] = field(default_factory=dict)
    """By a channel's key, that of the signal which is on while it is calibrated."""
    float_order: WordOrder = "low_word_first"
    integer_order: WordOrder = "high_word_first"
    fahrenheit_flag: str | None = None
    """The key of the signal that says in which unit temperatures are sent."""
    last_address: int | None = None
    """Where the block of process values ends."""
    signals: range = range(0)
    """A run of registers that are all 0 or 1."""
    dropped_parameter: int | None = None
    """The register that numbers a parameter whose write was ignored."""
    invariants: Mapping[int, int] = field(default_factory=dict)
    """Registers that decide how the others decode, with the words they must hold."""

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
        """Return the clock, if the instrument shows it."""
        return next((point for point in self.points if point.kind is Kind.CLOCK), None)

    @property
    def settable_clock(self) -> Point | None:
        """Return the clock, if it can be written."""
        clock = self.clock
        return clock if clock and clock.access is not Access.NONE else None

    def calibration_signals_for(self, channels: Iterable[str | None]) -> list[Point]:
        """Return the points that say when these channels are being calibrated."""
        signals = map(self.calibration_signals.get, filter(None, channels))
        return [self.by_key[key] for key in dict.fromkeys(filter(None, signals))]

    def with_needs(self, points: Iterable[Point]) -> list[Point]:
        """Return these points, and those that are needed to understand them."""
        by_key = self.by_key
        return [each for p in points for each in (p, *(by_key[k] for k in p.needs))]


class Hiding(Enum):
    """How much of an instrument's identity its lock hides."""

    NOTHING = auto()
    NAME = auto()
    EVERYTHING = auto()
    """Even the lock flag, and so whether the addresses are those of Jbus."""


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
    """Whatever shapes the map, such as the version or the number of channels."""
    offset: int = 0
    """What to add to every address: 1 in Jbus mode."""
    name: str | None = field(default=None, compare=False)
    reply_delay: float = field(default=0, compare=False)
    """The seconds that it is set to wait before each reply."""
    locked: bool = field(default=False, compare=False)
    hiding: Hiding = Hiding.NOTHING

    @property
    def serial_hidden(self) -> bool:
        """Whether the lock hides even the serial number."""
        return self.hiding is not Hiding.NOTHING

    def build_model(self, *, swap_words: bool = False) -> Model:
        """Return this instrument's map."""
        order: WordOrder = "low_word_first" if swap_words else "high_word_first"
        return self.family.build(self.variant, order)


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """One of the models that the user can choose."""

    key: str
    name: str
    manufacturer: str
    recognize: Callable[[Probe], Awaitable[Identity | None]]
    build: Callable[[Mapping[str, int], WordOrder], Model]
    anchor: range
    """Registers that tell this instrument from another, and hardly ever change."""
    pause: float
    """Seconds of silence that the manual demands on RS-485, beyond 3.5 characters."""
    timeout: int = 2
    longest_reply_delay: float = 0
    baudrate: int = 9600
    parity: str = "none"
    ethernet: bool = False
    watches_master: bool = False
    """Whether it can raise an alarm when it hears no request for a while."""
    has_siblings: bool = False
    """Whether other models, with maps that we do not know, pass its recognition."""
    lockable: bool = False
    answers_any: int | None = None
    """An address that every unit of this model answers, besides its own."""
    may_hide: Callable[[Probe], Awaitable[Identity | None]] | None = None
    """Recognizes a lock that hides everything, if the user has named the model."""
    has_inputs: bool = True
    has_frames: bool = False
    has_stored_settings: bool = False
    unsure_encoding: bool = False
    unsure_word_order: bool = False
    """Whether the manual leaves the order of a 32-bit integer's words open."""
