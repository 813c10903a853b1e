"""Simulator behaviours that contradict the assumptions in docs/assumptions.md."""

from enum import StrEnum, auto


class Contrary(StrEnum):
    """A way in which a real instrument or line could differ from an assumption."""

    # Any instrument
    SILENT_UNLISTED = auto()
    ZERO_UNLISTED = auto()
    INPUTS_IN_FLASH = auto()
    EVENT_TEXT_WRITE_ONLY = auto()
    EVENT_TEXT_CLEARED = auto()
    REPEATED_EVENT_IGNORED = auto()
    # LOGOSCREEN 600 and mTRON
    LARGER_SIBLING = auto()
    LOW_WORD_FIRST = auto()
    LATIN_1_TEXTS = auto()
    NO_READ_FROM_MIDDLE = auto()
    NO_WRITE_FROM_MIDDLE = auto()
    TERMINATOR_NEEDED = auto()
    MARKER_REFUSED = auto()
    MARKER_CHANGED = auto()
    BATCH_ON_EDGE = auto()
    MSB_LOW_WORD_FIRST = auto()
    BYTE_IN_HIGH_HALF = auto()
    FRAMES_FROM_START = auto()
    INTEGER_ERROR_SATURATES = auto()
    THIRD_BLOCK_FROM_28 = auto()
    RECIPES_FROM_1 = auto()
    # AQUA 500 and DataVU 5
    LOCK_SHOWS_NAME = auto()
    LOCK_REFUSES_ALL = auto()
    PASSWORD_READS_ZERO = auto()
    LOCK_FLAG_STAYS = auto()
    BLOCKED_BY_STRANGER = auto()
    # FISCHER
    UTF_8_TEXTS = auto()
    WHOLE_CONFIGURATION_CHECKED = auto()
    MONTH_ELSEWHERE = auto()
    CHANNEL_4_NOT_ASSIGNABLE = auto()
    ONE_ANALOG_OUTPUT = auto()
    ABSENT_OUTPUTS_ANSWER = auto()
    FLOW_USES_LINEAR_RANGE = auto()
    THREE_PART_VERSION = auto()
    BROKEN_LOOP_HOLDS_SIGNAL = auto()
    # The line
    REPLIES_OVERTAKE = auto()
    SLOW_LINE = auto()
    OTHER_BAUD_RATE = auto()
