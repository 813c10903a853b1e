"""Register maps, reads and writes of the instruments, without Home Assistant.

The rest of the integration imports from this module only. The `link` package creates a
`Station` on a `Line`. `open_instrument` builds an `Instrument` on that station, and a
search passes it to `ping` and `recognize`.
"""

from .bus.line import Line, Load
from .bus.request_size import MIN_REQUEST_WORDS
from .bus.station import Station
from .bus.traffic import Traffic, answers
from .bus.wire import Wire
from .check import Check
from .diagnostics import Health
from .errors import (
    CannotConnectError,
    ClosedError,
    DroppedError,
    GarbledError,
    InstrumentError,
    InvalidInputError,
    MapChangedError,
    NoAnswerError,
    PasswordError,
    PausedError,
    PointError,
    RefusedError,
    UnexpectedError,
    UnknownDeviceError,
    WrongInstrumentError,
    serial_port_fault,
)
from .factory import Carryover, Configuration, open_instrument
from .instrument import Instrument
from .models import FAMILIES
from .protocol import MAX_READ, join
from .reading.counters import Count
from .recognition.identify import may_hide_all, recognize, recognize_unlocked
from .recognition.map_comparison import Response
from .recognition.ping import PingResult, ping, take_responders, with_quick_timeout
from .registers.alarms import AlarmDetail, Level, Side
from .registers.formats import (
    Binary,
    Bit,
    Choice,
    Clock,
    ClockReading,
    Encoding,
    Fault,
    Float,
    Integer,
    Numeric,
    Text,
    Value,
    shortest_float32,
)
from .registers.frames import (
    DATA_TYPES,
    DEFAULT_ERROR_VALUE,
    UNKNOWN_WIDTH,
    Entry,
    Frame,
    frame_key,
    frame_points,
)
from .registers.interpretations import all_readings, is_plausible, other_order, shown
from .registers.model import Family, Identity, Model
from .registers.point import (
    ALARMS,
    CHANNELS,
    COLLECTIVE,
    LATCHED,
    Access,
    Derived,
    Kind,
    Point,
    Rate,
    Traits,
    Values,
)
from .writing.budget import Usage
from .writing.operations import StopSignal

__all__ = [
    "ALARMS",
    "CHANNELS",
    "COLLECTIVE",
    "DATA_TYPES",
    "DEFAULT_ERROR_VALUE",
    "FAMILIES",
    "LATCHED",
    "MAX_READ",
    "MIN_REQUEST_WORDS",
    "UNKNOWN_WIDTH",
    "Access",
    "AlarmDetail",
    "Binary",
    "Bit",
    "CannotConnectError",
    "Carryover",
    "Check",
    "Choice",
    "Clock",
    "ClockReading",
    "ClosedError",
    "Configuration",
    "Count",
    "Derived",
    "DroppedError",
    "Encoding",
    "Entry",
    "Family",
    "Fault",
    "Float",
    "Frame",
    "GarbledError",
    "Health",
    "Identity",
    "Instrument",
    "InstrumentError",
    "Integer",
    "InvalidInputError",
    "Kind",
    "Level",
    "Line",
    "Load",
    "MapChangedError",
    "Model",
    "NoAnswerError",
    "Numeric",
    "PasswordError",
    "PausedError",
    "PingResult",
    "Point",
    "PointError",
    "Rate",
    "RefusedError",
    "Response",
    "Side",
    "Station",
    "StopSignal",
    "Text",
    "Traffic",
    "Traits",
    "UnexpectedError",
    "UnknownDeviceError",
    "Usage",
    "Value",
    "Values",
    "Wire",
    "WrongInstrumentError",
    "all_readings",
    "answers",
    "frame_key",
    "frame_points",
    "is_plausible",
    "join",
    "may_hide_all",
    "open_instrument",
    "other_order",
    "ping",
    "recognize",
    "recognize_unlocked",
    "serial_port_fault",
    "shortest_float32",
    "shown",
    "take_responders",
    "with_quick_timeout",
]
