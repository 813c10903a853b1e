"""Keep the interface password and repeated warnings out of the Modbus libraries' logs.

The libraries log bytes as they arrive, in pieces of any size, so no pattern can find a
password. Instead, everything that could be data is redacted while a password is in
transit.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
import logging
import math
import re
from weakref import WeakSet

from ..instruments import Line

LOGGERS = (
    "pymodbus.logging",
    "serialx.descriptor_transport",
    "serialx.platforms.serial_esphome",
    "serialx.platforms.serial_posix",
    "serialx.platforms.serial_rfc2217",
    "serialx.platforms.serial_socket",
    "tmodbus.client.async_client",
    "tmodbus.raw_traffic",
    "tmodbus.transport.async_base",
    "tmodbus.transport.async_rtu",
    "tmodbus.transport.async_smart",
    "tmodbus.transport.async_tcp",
)

# Matches a message from the first character at which logged bytes could begin.
DATA = re.compile(r"""[:=('"\[\d].*|\b[A-Fa-f]{2}\b.*""", re.DOTALL)
# pymodbus appends its last twenty telegrams to each error, however old they are.
RECENT_TELEGRAMS = re.compile(r"\n>>>>>.*", re.DOTALL)

FAULT_END_SECONDS = 600

_lines: WeakSet[Line] = WeakSet()


# A transport's callbacks inherit the context of the task that opened it.
_own_connection: ContextVar[bool] = ContextVar("own_connection")


def _redact(record: logging.LogRecord) -> bool:
    if any(line.password_under_way for line in _lines):
        pattern, record.exc_info, record.exc_text = DATA, None, None
    elif any(line.carried_password for line in _lines):
        pattern = RECENT_TELEGRAMS
    else:
        return True
    record.msg, record.args = pattern.sub(" **REDACTED**", record.getMessage()), None
    return True


def install_password_filter(line: Line) -> None:
    """Redact the Modbus libraries' logs whenever this line carries a password."""
    _lines.add(line)
    for name in LOGGERS:
        logging.getLogger(name).addFilter(_redact)


def _demote(record: logging.LogRecord) -> bool:
    if not _own_connection.get(False) or record.levelno <= logging.DEBUG:
        return True
    record.levelno, record.levelname = logging.DEBUG, "DEBUG"
    return logging.getLogger(record.name).isEnabledFor(logging.DEBUG)


def quiet_own_connection() -> None:
    """Lower pymodbus's messages to debug level, for the connection this task opens.

    The coordinator reports a fault that matters, and does so only once.
    """
    _own_connection.set(True)
    logging.getLogger("pymodbus.logging").addFilter(_demote)


@contextmanager
def suppress_repeated_warnings() -> Iterator[None]:
    """Log each tmodbus warning only once while its fault lasts.

    tmodbus is the library behind the Modbus integration's shared connections.
    """
    last_seen: dict[object, float] = {}

    def is_new(record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        place = record.pathname, record.lineno
        before, last_seen[place] = last_seen.get(place, -math.inf), record.created
        return record.created - before > FAULT_END_SECONDS

    loggers = [logging.getLogger(name) for name in LOGGERS if "tmodbus" in name]
    for logger in loggers:
        logger.addFilter(is_new)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_new)
