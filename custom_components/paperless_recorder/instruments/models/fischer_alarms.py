"""What the colors and the buzzer of a FISCHER TOUCH say about a channel."""

from dataclasses import replace

from ..registers.alarms import AlarmDetail, DerivedDetail, Level, Side
from ..registers.point import Values

UNKNOWN_COLOR = AlarmDetail(graded=True)
COLOR_DETAILS: dict[object, AlarmDetail] = {
    "low_red": AlarmDetail(Level.ALARM, Side.LOW, graded=True),
    "low_yellow": AlarmDetail(Level.WARNING, Side.LOW, graded=True),
    "high_yellow": AlarmDetail(Level.WARNING, Side.HIGH, graded=True),
    "high_red": AlarmDetail(Level.ALARM, Side.HIGH, graded=True),
}
BUZZER_SIDES: dict[object, Side] = {"low": Side.LOW, "high": Side.HIGH}


def color_detail(channel: str) -> DerivedDetail:
    """Return the detail of a channel's alarm: its color, and the message for that."""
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
    """Return the detail of a channel's buzzer, which is a warning only on yellow."""
    color, buzzer = f"{channel}_color", f"{channel}_buzzer"

    def derive(values: Values) -> AlarmDetail:
        level = COLOR_DETAILS.get(values.get(color), UNKNOWN_COLOR).level
        return AlarmDetail(level, BUZZER_SIDES.get(values.get(buzzer)))

    return DerivedDetail((color, buzzer), derive)
