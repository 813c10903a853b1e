"""JUMO LOGOSCREEN 600: chapter 7.2 of interface description 70652000T92Z001K000."""

from collections.abc import Mapping

from ..registers.formats import (
    Clock,
    Fault,
    Float,
    Integer,
    IpAddress,
    Text,
    WordOrder,
    to_bytes,
)
from ..registers.model import BatchPoints, Family, FrameSpace, Identity, Model
from ..registers.point import (
    Access,
    Derived,
    Kind,
    Point,
    PointOptions,
    Rate,
    Traits,
    point,
    run,
)
from ..registers.probe import Probe, as_serial
from .rows import (
    ALARM,
    BATCH_LINE,
    BATCH_RECIPE,
    BOOL,
    CHANNEL,
    CLOCK,
    COUNTER,
    DEVICE_ALARM,
    EVENT_TEXT,
    EXTERNAL_ALARM,
    INFO,
    INPUT,
    JUMO_MARKERS,
    PRIVATE_INFO,
    RECIPE,
    SIGNAL,
    TEXT_INPUT,
    TROUBLE,
    alarm_of,
    too_high,
    too_low,
    with_measurements,
)

MARKERS = JUMO_MARKERS | {7e37: Fault.PROBE_SHORT_CIRCUIT, 8e37: Fault.PROBE_BREAK}
FLOAT = Float("low_word_first", MARKERS, ceiling=1e37)
WORD = Integer()
JUMO_MAC_PREFIX = "00:0c:d8"

COLD_JUNCTION: PointOptions = {
    "kind": Kind.READING,
    "section": "signals",
    "traits": Derived(
        ("interface_fahrenheit",),
        lambda values: Traits(unit="°F" if values["interface_fahrenheit"] else "°C"),
    ),
}
MONITOR: PointOptions = {"section": "limits"}
LIMIT: PointOptions = {
    **MONITOR,
    "kind": Kind.LIMIT,
    "access": Access.STORED,
    "rate": Rate.SLOW,
}
DIFFERENTIAL: PointOptions = {
    **LIMIT,
    "traits": Traits(minimum=0),
    "unit_of": "limit_value_{n}",
}


# fmt: off
def _device_data(uint32: Integer) -> list[Point]:
    return [
        point("internal_software_version", 0x0004, WORD, **INFO),
        point("vdn_number", 0x0005, uint32, **INFO),
        point("hardware_compatibility_index", 0x0007, uint32, **INFO),
        point("hardware_vdn_number", 0x000B, uint32, **INFO),
        point("ip_address", 0x001B, IpAddress(), **PRIVATE_INFO),
        point("dns_name", 0x001F, Text.of(190), **PRIVATE_INFO),
        *run("option_{n}_software_version", 0x007E, uint32, 3, stride=20, **INFO),
        *run("option_{n}_internal_software_version", 0x0081, WORD, 3, stride=20, **INFO),
        *run("option_{n}_vdn_number", 0x0082, uint32, 3, stride=20, **INFO),
        *run("option_{n}_hardware_version", 0x0084, uint32, 3, stride=20, **INFO),
        *run("option_{n}_fabrication_number", 0x0086, Text.of(22), 3, stride=20, **PRIVATE_INFO),
        point("clock_drift", 0x1000, Clock(), **CLOCK),
    ]


def _process_values() -> list[Point]:
    return [
        *run("analog_input_{n}", 0x1006, FLOAT, 6, **CHANNEL),
        *run("cold_junction_{n}", 0x1012, FLOAT, 6, **COLD_JUNCTION),
        *run("analog_output_{n}", 0x101E, FLOAT, 2, **CHANNEL),
        point("flow", 0x1022, FLOAT, **CHANNEL),
        point("flow_frequency", 0x1024, FLOAT, kind=Kind.READING, traits=Traits(unit="rpm"), section="signals"),
        *run("counter_{n}", 0x1026, FLOAT, 6, **COUNTER),
        *run("math_{n}", 0x1032, FLOAT, 6, **CHANNEL),
        *with_measurements(run("external_analog_input_{n}", 0x103E, FLOAT, 24, featured=4, **INPUT)),
        point("high_speed_counter", 0x106E, WORD, kind=Kind.READING, section="signals"),
        *run("analog_input_{n}_alarm_{m}", 0x106F, BOOL, 6, 2, **alarm_of("analog_input_{n}")),
        *run("counter_{n}_alarm_{m}", 0x107B, BOOL, 6, 2, **alarm_of("counter_{n}")),
        *run("math_{n}_status", 0x1087, BOOL, 6, **SIGNAL),
        *run("math_{n}_alarm_{m}", 0x108D, BOOL, 6, 2, **alarm_of("math_{n}")),
        *run("logic_{n}", 0x1099, BOOL, 6, **SIGNAL),
        *run("logic_{n}_alarm", 0x109F, BOOL, 6, **ALARM),
        *run("external_analog_input_{n}_alarm_{m}", 0x10A5, BOOL, 24, 2, **EXTERNAL_ALARM),
        *run("digital_input_{n}", 0x10D5, BOOL, 12, **SIGNAL),
        *run("digital_io_{n}", 0x10E1, BOOL, 12, **SIGNAL),
        point("relay", 0x10ED, BOOL, **SIGNAL),
        *run("digital_input_{n}_alarm", 0x10EE, BOOL, 12, **ALARM),
        *run("digital_io_{n}_alarm", 0x10FA, BOOL, 12, **ALARM),
        *run("external_digital_input_{n}_alarm", 0x1106, BOOL, 24, **ALARM),
        *run("group_{n}_upper_tolerance_alarm", 0x112A, BOOL, 4, **too_high(ALARM)),
        *run("group_{n}_lower_tolerance_alarm", 0x112E, BOOL, 4, **too_low(ALARM)),
        *run("flow_alarm_{n}", 0x1132, BOOL, 2, **alarm_of("flow")),
        point("collective_alarm", 0x1134, BOOL, featured=True, **DEVICE_ALARM),
        point("collective_alarm_acknowledgeable", 0x1135, BOOL, featured=True, **DEVICE_ALARM),
        point("memory_alarm", 0x1136, BOOL, featured=True, **TROUBLE),
        point("user_logged_on", 0x1137, BOOL, kind=Kind.INFO),
        point("fault", 0x1138, BOOL, featured=True, **DEVICE_ALARM),
        point("usb_drive_active", 0x1139, BOOL, kind=Kind.PLUGGED),
        point("battery_empty", 0x113A, BOOL, featured=True, **TROUBLE),
        point("battery_weak", 0x113B, BOOL, featured=True, kind=Kind.BATTERY),
        point("interface_fahrenheit", 0x113C, BOOL, kind=Kind.INFO),
        point("display_fahrenheit", 0x113D, BOOL, kind=Kind.INFO),
        point("slave_timeout_com", 0x113E, BOOL, **TROUBLE),
        *run("slave_timeout_tcp_{n}", 0x1140, BOOL, 2, stride=2, **TROUBLE),
        *run("external_digital_input_{n}", 0x1144, BOOL, 24, featured=4, **INPUT),
    ]


def _build(variant: Mapping[str, int], integer_order: WordOrder) -> Model:
    # A short text and its long form are one variable, and only one of the two addresses
    # may be used.
    if variant["version"] >= 2:
        texts = run("text_variable_{n}", 0x1540, Text.of(244), 10, featured=3, **TEXT_INPUT)
        events = run("event_text_{n}", 0x1358, Text.of(244), 4, featured=1, **EVENT_TEXT)
        monitors = [
            *run("limit_monitor_{n}", 0x1A04, BOOL, 24, **MONITOR),
            *run("limit_monitor_{n}_alarm", 0x1A1C, BOOL, 24, featured=4, kind=Kind.ALARM, section="limits"),
            *run("limit_value_{n}", 0x1A34, FLOAT, 24, featured=4, **LIMIT),
            *run("switching_differential_{n}", 0x1A64, FLOAT, 24, **DIFFERENTIAL),
        ]
    else:
        texts = run("text_variable_{n}", 0x1218, Text.of(64), 10, featured=3, **TEXT_INPUT)
        events = run("event_text_{n}", 0x115C, Text.of(94), 4, featured=1, **EVENT_TEXT)
        monitors = [
            *run("limit_monitor_{n}", 0x111E, BOOL, 6, **MONITOR),
            *run("limit_monitor_{n}_alarm", 0x1124, BOOL, 6, featured=4, kind=Kind.ALARM, section="limits"),
        ]
    lines = run("batch_line_{n}", 0xA600, Text.of(480), 10, stride=0x200, featured=3, **BATCH_LINE)
    recipe = point("recipe", 0xA000, RECIPE, **BATCH_RECIPE)
    device_data = _device_data(Integer(32, order=integer_order))
    return Model(
        points=[
            *device_data,
            *_process_values(),
            *monitors,
            *events,
            *texts,
            *lines,
            recipe,
        ],
        spare=[range(0x0001, 0x00B9), range(0x1000, 0x115C)],
        batches=[BatchPoints(lines, recipe)],
        batch_texts=texts,
        last_address=0x1A93 if variant["version"] >= 2 else 0x1357,
        signals=range(0x106F, 0x115C),
        fahrenheit_flag="interface_fahrenheit",
        integer_order=integer_order,
        encoding_samples=[*lines[:3], recipe],
        frames=FrameSpace(
            reading=0x8000,
            writing=0x9000,
            count=32,
            entries=24,
            markers=MARKERS,
            integer_order=integer_order,
        ),
    )
# fmt: on


async def _recognize(probe: Probe) -> Identity | None:
    # No register names the model, so it is recognized by characteristic addresses.
    if (data := await probe.words(0x0001, 30)) is None:
        return None
    mac = to_bytes(data[23:26]).hex(":")
    if not (
        (await probe.has_clock(0x1000) or mac.startswith(JUMO_MAC_PREFIX))
        and max(data[26:30]) <= 0xFF
        and await probe.words(0x1143, 2)
        and await probe.words(0xB800, 3)
    ):
        return None
    return Identity(
        family=FAMILY,
        serial=as_serial(data[12:23]),
        software=str(int.from_bytes(to_bytes(data[0:2]))),
        hardware=str(int.from_bytes(to_bytes(data[8:10]))),
        mac=mac if any(data[23:26]) else None,
        variant={"version": 2 if await probe.has(0x1A04) else 1},
    )


FAMILY = Family(
    key="logoscreen_600",
    name="LOGOSCREEN 600",
    manufacturer="JUMO",
    recognize=_recognize,
    build=_build,
    anchor=range(0x0001, 0x001B),
    pause=0.035,
    ethernet=True,
    has_siblings=True,
    watches_master=True,
    has_frames=True,
    has_stored_settings=True,
    unsure_encoding=True,
    unsure_word_order=True,
)
