"""Constants, including the keys that stored entries and automations depend on."""

from enum import StrEnum
from typing import Final

DOMAIN: Final = "paperless_recorder"

CONF_BAUDRATE: Final = "baudrate"
CONF_CARRY_ON: Final = "carry_on"
CONF_INSTRUMENT_ID: Final = "instrument_id"
CONF_MODEL_CONFIRMED: Final = "model_confirmed"
CONF_PARITY: Final = "parity"
CONF_REPLY_DELAY: Final = "reply_delay"
CONF_SEARCH: Final = "search"
CONF_SERIAL_NUMBER: Final = "serial_number"
CONF_SHARED: Final = "shared"
CONF_STOPBITS: Final = "stopbits"
CONF_TRANSPORT: Final = "transport"
CONF_UNIT_ID: Final = "unit_id"

CONF_ACTIVE_WHILE: Final = "active_while"
CONF_CHANNELS: Final = "channels"
CONF_DECIMALS: Final = "decimals"
CONF_HIGH: Final = "high"
CONF_KEEP_DAYS: Final = "keep_days"
CONF_LOW: Final = "low"
CONF_MAX_WORDS: Final = "max_words"
CONF_RANGE_UNIT: Final = "range_unit"
CONF_READ_ONLY: Final = "read_only"
CONF_REFILL_HOURS: Final = "write_refill_hours"
CONF_STATE_CLASS: Final = "state_class"
CONF_SWAP_WORDS: Final = "swap_words"
CONF_TEXT_ENCODING: Final = "text_encoding"
CONF_WARN_HIGH: Final = "warn_high"
CONF_WARN_LOW: Final = "warn_low"
CONF_WRITE_BUDGET: Final = "write_budget"

SUBENTRY_FEED: Final = "feed"
SUBENTRY_FRAME: Final = "frame"
CONF_FALLBACK: Final = "fallback"
CONF_FALLBACK_VALUE: Final = "fallback_value"
CONF_INPUT: Final = "input"
CONF_INTERVAL: Final = "interval"
CONF_SOURCE_ID: Final = "source_id"

ATTR_ERROR: Final = "error"

EVENT_ALARM: Final = f"{DOMAIN}_alarm"

MODEL_AUTO: Final = "auto"

DEFAULT_KEEP_DAYS: Final = 400
DEFAULT_PORT: Final = 502
DEFAULT_REFILL_HOURS: Final = 4
DEFAULT_SCAN_INTERVAL: Final = 5
DEFAULT_WRITE_BUDGET: Final = 20
MAX_DECIMALS: Final = 6
MAX_KEEP_DAYS: Final = 3660
MAX_TIMEOUT_SECONDS: Final = 30

SECONDS_PER_HOUR: Final = 3600
SECONDS_PER_DAY: Final = 24 * SECONDS_PER_HOUR

# The unit ID of a JUMO instrument on its own Ethernet port.
ETHERNET_UNIT_ID: Final = 255


class Transport(StrEnum):
    """The kind of connection to an instrument."""

    TCP = "tcp"
    RTU_OVER_TCP = "rtu_over_tcp"
    SERIAL = "serial"
