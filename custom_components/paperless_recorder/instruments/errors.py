"""What can go wrong between a caller and an instrument."""

import errno
import reprlib

# A detail can repeat what a user gave, which can be of any size.
MAX_DETAIL_CHARACTERS = 200


def _brief(detail: object) -> str:
    text = reprlib.repr(detail) if isinstance(detail, list | dict) else str(detail)
    return text if len(text) <= MAX_DETAIL_CHARACTERS else f"{text[:40]}…"


class InstrumentError(Exception):
    """A failure, with a key that selects its message and details that fill it in."""

    key: str

    def __init__(self, **details: object) -> None:
        """Keep the details as text."""
        self.details = {name: _brief(detail) for name, detail in details.items()}
        super().__init__(f"{self.key} {self.details}" if details else self.key)


class LinkError(InstrumentError):
    """A request or its reply did not get through."""


class CannotConnectError(LinkError):
    """The socket or serial port did not open, so nothing was sent."""

    def __init__(self, key: str = "cannot_connect") -> None:
        """Name the cause, where it is known."""
        self.key = key
        super().__init__()


def serial_port_fault(error: BaseException) -> str:
    """Return the key that tells why a serial port did not open."""
    match getattr(error, "errno", None):
        case errno.EBUSY:
            return "serial_port_busy"
        case errno.ENOENT | errno.ENODEV | errno.ENXIO | errno.EACCES | errno.EISDIR:
            return "serial_port_missing"
    return "serial_settings"


class NoAnswerError(LinkError):
    """Nothing came back in time."""

    key = "no_answer"


class SlowStartError(LinkError):
    """Nothing came back in the short time that was granted."""

    key = "slow_start"


class PausedError(LinkError):
    """The user has paused the instrument, so nothing was sent."""

    key = "paused"


class GarbledError(LinkError):
    """Something came back that is not provably the answer."""

    key = "garbled"


class UnexpectedError(LinkError):
    """The Modbus library failed in a way that says nothing about the line."""

    key = "unexpected"


class MisnumberedError(LinkError):
    """A gateway answers under transaction numbers of its own."""

    key = "misnumbered"


class SecondMasterError(LinkError):
    """Another master gets replies of this length, so no such reply can be trusted."""

    key = "second_master"


class TroubleError(LinkError):
    """A Modbus exception that says nothing about the request, and may pass."""

    def __init__(self, code: int) -> None:
        """Choose the message by the meaning that Modbus gives the code."""
        self.code = code
        self.key = {
            0x04: "device_failure",
            0x05: "device_busy",
            0x06: "device_busy",
            0x0A: "gateway_path",
            0x0B: "gateway_no_answer",
        }.get(code, "other_exception")
        super().__init__(code=f"{code:02X}")

    @property
    def is_busy(self) -> bool:
        """Whether it only asks for patience."""
        return self.key == "device_busy"


class GatewayTimeoutError(TroubleError, NoAnswerError):
    """A gateway says that nothing came back in time."""


class RefusedError(InstrumentError):
    """The instrument answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        """Choose the message by the meaning that the manuals give the code."""
        self.code = code
        self.key = {3: "value_refused", 8: "write_protected"}.get(code, "refused")
        super().__init__(code=f"{code:02X}")


class IgnoredError(RefusedError):
    """One request gets silence again and again, while others are answered."""

    def __init__(self) -> None:
        """Stand for the exception that a polite device would send."""
        super().__init__(2)
        self.key = "ignored"


class UnknownDeviceError(InstrumentError):
    """A Modbus device answers, but it is none of the supported ones."""

    key = "unknown_device"


class WrongInstrumentError(InstrumentError):
    """Another instrument answers than the one that was set up."""

    key = "wrong_instrument"


class MapChangedError(InstrumentError):
    """The instrument's version, addressing or byte order is no longer the same."""

    key = "map_changed"


class PasswordError(InstrumentError):
    """The instrument is locked, and the password is missing or wrong."""

    key = "wrong_password"


class UnconfirmedError(InstrumentError):
    """A write was sent, and nobody knows whether it took effect."""

    key = "write_unconfirmed"

    def __init__(self, instead: LinkError | None = None) -> None:
        """Name the exception that came in place of the acknowledgement."""
        if isinstance(instead, TroubleError):
            self.key = "write_exception"
        super().__init__(**(instead.details if instead else {}))


class LostWriteError(UnconfirmedError):
    """A write is neither acknowledged nor applied, while reads get through."""


class DroppedError(InstrumentError):
    """The instrument acknowledged a write, and kept its old value."""

    def __init__(self, parameter: int = 0) -> None:
        """Add the number of the parameter, if the instrument names one."""
        self.key = "parameter_dropped" if parameter else "write_not_applied"
        super().__init__(parameter=parameter)


class EventUnprovenError(InstrumentError):
    """An event text was acknowledged, and cannot be read back."""

    key = "event_unproven"


class TextPartsError(InstrumentError):
    """A text is too long for one request, and the instrument takes no parts."""

    key = "text_parts"


class InvalidInputError(InstrumentError):
    """A request was refused before anything was written."""

    def __init__(self, key: str, **details: object) -> None:
        """Name the rule that the input breaks."""
        self.key = key
        super().__init__(**details)


class ReadOnlyError(InvalidInputError):
    """Writing is off: by the user's choice, or until they vouch for the model."""

    def __init__(self, key: str = "read_only") -> None:
        """Take no details."""
        super().__init__(key)


class ClosedError(InstrumentError):
    """The instrument was closed before this step had changed anything."""

    key = "closed"


class BudgetSpentError(InstrumentError):
    """A stored setting was written too often."""

    key = "budget_spent"


class PointError(InstrumentError):
    """A step of a task with many points failed, and the task ended there."""

    key = "point_failed"

    def __init__(
        self, point_key: str, cause: InstrumentError, written: list[str] | None = None
    ) -> None:
        """Keep the cause, and what was written before it if writing had begun."""
        super().__init__(point=point_key, cause=cause, written=written)
        self.point_key = point_key
        self.cause = cause
        self.written = written
