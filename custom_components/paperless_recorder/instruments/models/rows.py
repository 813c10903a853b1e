"""Point options and error markers that several models' register tables share."""

from dataclasses import replace

from ..registers.alarms import AlarmDetail, Side
from ..registers.formats import Bit, Fault, Text
from ..registers.point import Access, Kind, Point, PointOptions, Rate

BOOL = Bit()
RECIPE = replace(Text.of(1204), multiline=True)

JUMO_MARKERS = {
    1e37: Fault.UNDERRANGE,
    2e37: Fault.OVERRANGE,
    3e37: Fault.INVALID,
    4e37: Fault.DIVISION_BY_ZERO,
    5e37: Fault.MATH_ERROR,
    6e37: Fault.COMPENSATION_ERROR,
}

CHANNEL: PointOptions = {"kind": Kind.CHANNEL}
COUNTER: PointOptions = {"kind": Kind.COUNTER}
DEVICE_ALARM: PointOptions = {"kind": Kind.ALARM}
TROUBLE: PointOptions = {"kind": Kind.TROUBLE}
ALARM: PointOptions = {"kind": Kind.ALARM, "section": "alarms"}
SIGNAL: PointOptions = {"section": "signals"}
INFO: PointOptions = {"kind": Kind.INFO, "rate": Rate.SLOW}
PRIVATE_INFO: PointOptions = {**INFO, "private": True}
CLOCK: PointOptions = {"kind": Kind.CLOCK, "rate": Rate.SLOW}
INPUT: PointOptions = {
    "kind": Kind.INPUT,
    "access": Access.VOLATILE,
    "section": "inputs",
}
EXTERNAL_ALARM: PointOptions = {**ALARM, "about": "external_analog_input_{n}_value"}
BATCH_LINE: PointOptions = {"rate": Rate.SLOW, "section": "texts", "private": True}
TEXT_INPUT: PointOptions = {**BATCH_LINE, "kind": Kind.INPUT, "access": Access.VOLATILE}
EVENT_TEXT: PointOptions = {**BATCH_LINE, "access": Access.EVENT}
BATCH_RECIPE: PointOptions = {
    "rate": Rate.ON_DEMAND,
    "access": Access.VOLATILE,
    "private": True,
}


def alarm_of(channel: str) -> PointOptions:
    """Return the options of an alarm that is enabled by default with its channel."""
    return {**ALARM, "channel": channel}


def too_low(alarm: PointOptions) -> PointOptions:
    """Return the options of an alarm about a value below its limit."""
    return {**alarm, "detail": AlarmDetail(side=Side.LOW)}


def too_high(alarm: PointOptions) -> PointOptions:
    """Return the options of an alarm about a value above its limit."""
    return {**alarm, "detail": AlarmDetail(side=Side.HIGH)}


def with_measurements(inputs: list[Point]) -> list[Point]:
    """Add a measuring channel for each external analog input.

    Another device can write such an input, which then holds a measurement.
    """
    return inputs + [
        replace(
            each,
            key=f"{each.key}_value",
            name=f"{each.name}_value",
            kind=Kind.CHANNEL,
            access=Access.NONE,
            featured=False,
            unit_of=each.key,
        )
        for each in inputs
    ]
