"""Keep the interface password out of the Modbus libraries' logs.

They log bytes as these arrive, in pieces of any size, so no pattern finds a password.
Instead, nothing that could be data is logged while one is on its way.
"""

import logging
import re
from weakref import WeakSet

from .instruments.line import Line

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

# Everything from the first character that can lead to a byte.
DATA = re.compile(r"""[:=('"\[\d].*|\b[A-Fa-f]{2}\b.*""", re.DOTALL)
# pymodbus appends its last twenty telegrams to each error, however old they are.
RECENT_TELEGRAMS = re.compile(r"\n>>>>>.*", re.DOTALL)

_lines: WeakSet[Line] = WeakSet()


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
    """Filter the libraries' loggers, whenever this line needs it."""
    _lines.add(line)
    for name in LOGGERS:
        logging.getLogger(name).addFilter(_redact)
