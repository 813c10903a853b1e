"""Keep the interface password out of the Modbus libraries' logs.

pymodbus appends its last telegrams to each error that it logs.
"""

import logging
import re

LOGGERS = ("pymodbus.logging", "tmodbus.raw_traffic", "tmodbus.transport.async_rtu")

# A write of one word to 0x7007 or, in Jbus mode, 0x7008, as each library prints it.
PASSWORD_WRITE = re.compile(
    r"(0x6 0x70 0x[78]\b|\b06 70 0[78]\b|WriteSingleRegister.*address=286(?:79|80)\b).*"
)


def _redact(record: logging.LogRecord) -> bool:
    message, count = PASSWORD_WRITE.subn(r"\1 **REDACTED**", record.getMessage())
    if count:
        record.msg, record.args = message, None
    return True


def install_password_filter() -> None:
    """Filter the libraries' loggers. Doing so again changes nothing."""
    for name in LOGGERS:
        logging.getLogger(name).addFilter(_redact)
