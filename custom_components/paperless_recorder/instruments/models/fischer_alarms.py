"""Derive the alarm details and probe faults of a FISCHER TOUCH's channels."""

from dataclasses import replace
from itertools import chain

from ..registers.alarms import AlarmDetail, DerivedDetail, Level, Side
from ..registers.loops import (
    LIVE_ZERO_CURRENT,
    LIVE_ZERO_VOLTAGE,
    NO_LIMITS,
    Loop,
    SignalLimits,
)
from ..registers.point import Values

UNKNOWN_COLOR = AlarmDetail(graded=True)
COLOR_DETAILS: dict[object, AlarmDetail] = {
    "low_red": AlarmDetail(Level.ALARM, Side.LOW, graded=True),
    "low_yellow": AlarmDetail(Level.WARNING, Side.LOW, graded=True),
    "high_yellow": AlarmDetail(Level.WARNING, Side.HIGH, graded=True),
    "high_red": AlarmDetail(Level.ALARM, Side.HIGH, graded=True),
}
BUZZER_SIDES: dict[object, Side] = {"low": Side.LOW, "high": Side.HIGH}
# For each signal type: the lowest span start that makes a live zero, and the signal's
# limits in that case.
LIVE_ZEROS: dict[object, tuple[float, SignalLimits]] = {
    "current": (4, LIVE_ZERO_CURRENT),
    "voltage": (2, LIVE_ZERO_VOLTAGE),
}


def color_detail(channel: str) -> DerivedDetail:
    """Return a channel alarm's level, side and message, which follow its color."""
    color, messages = f"{channel}_color", f"{channel}_messages"

    def derive(values: Values) -> AlarmDetail:
        detail = COLOR_DETAILS.get(values.get(color), UNKNOWN_COLOR)
        text = values.get(f"{channel}_message_{values.get(color)}")
        if values.get(messages) is True and isinstance(text, str) and text:
            return replace(detail, text=text)
        return detail

    texts = {f"{channel}_message_{name}": messages for name in COLOR_DETAILS}
    return DerivedDetail((color, messages), derive, texts)


def buzzer_detail(channel: str) -> DerivedDetail:
    """Return a buzzer alarm's level and side. It is a warning only on yellow."""
    color, buzzer = f"{channel}_color", f"{channel}_buzzer"

    def derive(values: Values) -> AlarmDetail:
        level = COLOR_DETAILS.get(values.get(color), UNKNOWN_COLOR).level
        return AlarmDetail(level, BUZZER_SIDES.get(values.get(buzzer)))

    return DerivedDetail((color, buzzer), derive)


def input_loop(channel: str) -> Loop:
    """Return a channel's input loop. Assumed: its signal shows a failed probe."""
    active, signal_type = f"{channel}_active", f"{channel}_signal_type"
    ends = {
        kind: (f"{channel}_{kind}_min", f"{channel}_{kind}_max") for kind in LIVE_ZEROS
    }

    def limits(values: Values) -> SignalLimits:
        if values.get(active) is False:
            return NO_LIMITS
        kind = values[signal_type]
        minimum, live_zero_limits = LIVE_ZEROS[kind]
        # In a reversed span, such as 20 to 0 mA, the "maximum" is the lower end.
        span = [values[key] for key in ends[kind]]
        if all(isinstance(end, int | float) and end >= minimum for end in span):
            return live_zero_limits
        return NO_LIMITS

    settings = (active, signal_type, *chain.from_iterable(ends.values()))
    return Loop(f"{channel}_signal", settings, limits)
