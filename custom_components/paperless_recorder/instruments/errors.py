"""The errors raised while communicating with an instrument."""

import errno
import reprlib

# A detail can repeat a user's input, which can be of any size.
MAX_DETAIL_CHARACTERS = 200


def _shortened(detail: object) -> str:
    text = reprlib.repr(detail) if isinstance(detail, list | dict) else str(detail)
    return text if len(text) <= MAX_DETAIL_CHARACTERS else f"{text[:40]}…"


class InstrumentError(Exception):
    """Base class of all errors, with a translation key and its placeholders."""

    key: str

    def __init__(self, **details: object) -> None:
        """Store the message's placeholders as texts of limited length."""
        self.details = {name: _shortened(detail) for name, detail in details.items()}
        super().__init__(f"{self.key} {self.details}" if details else self.key)


class LinkError(InstrumentError):
    """A request or its reply did not get through."""


class CannotConnectError(LinkError):
    """The socket or serial port did not open, so nothing was sent."""

    def __init__(self, key: str = "cannot_connect") -> None:
        """Take the translation key of the cause, where the cause is known."""
        self.key = key
        super().__init__()


def serial_port_fault(error: BaseException) -> str:
    """Return the translation key for why a serial port did not open."""
    match getattr(error, "errno", None):
        case errno.EBUSY:
            return "serial_port_busy"
        case errno.ENOENT | errno.ENODEV | errno.ENXIO | errno.EACCES | errno.EISDIR:
            return "serial_port_missing"
    return "serial_settings"


class NoAnswerError(LinkError):
    """No reply arrived within the time-out."""

    key = "no_answer"


class SlowStartError(LinkError):
    """The instrument did not answer within the short time allowed for a first reply."""

    key = "slow_start"


class PausedError(LinkError):
    """The user has paused the instrument, so nothing was sent."""

    key = "paused"


class GarbledError(LinkError):
    """A reply arrived, but is damaged or may belong to another request."""

    key = "garbled"


class UnexpectedError(LinkError):
    """The Modbus library failed in a way that says nothing about the line."""

    key = "unexpected"


class MisnumberedError(LinkError):
    """A gateway replies with transaction numbers that differ from the requests'."""

    key = "misnumbered"


class SecondMasterError(LinkError):
    """Another master gets replies of this length, so no such reply can be trusted."""

    key = "second_master"


class TroubleError(LinkError):
    """A Modbus exception, such as "busy" that is not about the request and may pass."""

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
        """Whether the exception only means that the device is busy (05 or 06)."""
        return self.key == "device_busy"


class GatewayTimeoutError(TroubleError, NoAnswerError):
    """A gateway reports that the unit did not respond (exception 0B)."""


class RefusedError(InstrumentError):
    """The instrument rejected the request with a Modbus exception."""

    def __init__(self, code: int) -> None:
        """Choose the message by the meaning that the manuals give the code."""
        self.code = code
        self.key = {3: "value_refused", 8: "write_protected"}.get(code, "refused")
        super().__init__(code=f"{code:02X}")


class IgnoredError(RefusedError):
    """One request repeatedly gets no reply, while other requests are answered."""

    def __init__(self) -> None:
        """Treat the silence like exception 02, illegal data address."""
        super().__init__(2)
        self.key = "ignored"


class UnknownDeviceError(InstrumentError):
    """A Modbus device answers, but it is none of the supported ones."""

    key = "unknown_device"


class WrongInstrumentError(InstrumentError):
    """The instrument that answers is not the one that was set up."""

    key = "wrong_instrument"


class MapChangedError(InstrumentError):
    """The instrument's version, addressing or byte order has changed since set-up."""

    key = "map_changed"


class PasswordError(InstrumentError):
    """The instrument is locked, and the password is missing or wrong."""

    key = "wrong_password"


class UnconfirmedError(InstrumentError):
    """A write was sent, and it is unknown whether it took effect."""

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
        """Name the ignored parameter's number, if the instrument reports one."""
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
        """Take the translation key of the rule that the input breaks."""
        self.key = key
        super().__init__(**details)


class ReadOnlyError(InvalidInputError):
    """Writing is disabled by the user, or until the user confirms the model."""

    def __init__(self, key: str = "read_only") -> None:
        """Take the translation key of the reason why writing is disabled."""
        super().__init__(key)


class ClosedError(InstrumentError):
    """The instrument was closed before the interrupted step had changed anything."""

    key = "closed"


class BudgetSpentError(InstrumentError):
    """A stored setting was written too often for its flash memory budget."""

    key = "budget_spent"


class PointError(InstrumentError):
    """An operation on several points failed at one point, and stopped there."""

    key = "point_failed"

    def __init__(
        self, point_key: str, cause: InstrumentError, written: list[str] | None = None
    ) -> None:
        """Store the cause and, if writing had begun, the keys already written."""
        super().__init__(point=point_key, cause=cause, written=written)
        self.point_key = point_key
        self.cause = cause
        self.written = written
