"""JUMO mTRON T multifunction panel 840: chapter 7.2 of 70506000T92Z001K000."""

from collections.abc import Mapping
from dataclasses import replace

from ..registers.formats import (
    Bit,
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
from ..registers.point import Kind, Point, PointOptions, Traits, point, run
from ..registers.probe import Probe
from .jumo_error_codes import ERROR_CODE
from .rows import (
    ALARM,
    BATCH_LINE,
    BATCH_RECIPE,
    BOOL,
    CHANNEL,
    CLOCK,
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

MARKERS = JUMO_MARKERS | {7e37: Fault.INVALID_FLOAT, 8e37: Fault.INTEGRATOR_DESTROYED}
FLOAT = Float("low_word_first", MARKERS, ceiling=1e37)
LINE = Text.of(64)
CYCLE_TIME: PointOptions = {**INFO, "traits": Traits(unit="ms", decimals=0)}

INTERFACES = {
    "com_1": "Com1",
    "com_2": "Com2",
    **{f"tcp_slave_{n}": f"Modbus/TCP Slave {n}" for n in (1, 2)},
    **{f"tcp_master_{n}": f"Modbus/TCP Master {n}" for n in (1, 2, 3, 4)},
}
CYCLE_TIMES = {
    "tcp_master_1": 0x009D,
    "tcp_master_2": 0x00B0,
    "tcp_master_3": 0x00C3,
    "tcp_master_4": 0x00D6,
    "com_1": 0x00EC,
    "com_2": 0x010C,
}


def _field_bit(index: int) -> Bit:
    return Bit(index, size=4)


# fmt: off
def _interfaces(integer_order: WordOrder) -> list[Point]:
    ticks = Integer(32, order=integer_order, factor=1 / 5)
    points = []
    for index, (key, label) in enumerate(INTERFACES.items()):
        rows = [
            point("interface_{n}_error", 0x231C + 2 * index, BOOL, [key], **TROUBLE),
            point("interface_{n}_last_error", 0x231D + 2 * index, ERROR_CODE, [key], kind=Kind.INFO),
        ]
        if key in CYCLE_TIMES:
            rows.append(point("interface_{n}_cycle_time", CYCLE_TIMES[key], ticks, [key], **CYCLE_TIME))
        points += [replace(row, placeholders={"n": label}) for row in rows]
    return points


def _process_values(integer_order: WordOrder) -> list[Point]:
    int32 = Integer(32, signed=True, order=integer_order)
    return [
        *run("option_{n}_software_version", 0x103F, Integer(8), 2, **INFO),
        point("clock_drift", 0x1041, Clock(), **CLOCK),
        *with_measurements(run("external_analog_input_{n}", 0x1047, FLOAT, 54, featured=4, **INPUT)),
        *run("external_analog_input_{n}_min_alarm", 0x111F, BOOL, 54, **too_low(EXTERNAL_ALARM)),
        *run("external_analog_input_{n}_max_alarm", 0x1155, BOOL, 54, **too_high(EXTERNAL_ALARM)),
        *run("external_integer_input_{n}", 0x118B, int32, 16, featured=2, **INPUT),
        *run("external_integer_input_{n}_min_alarm", 0x11AB, BOOL, 16, **too_low(ALARM)),
        *run("external_integer_input_{n}_max_alarm", 0x11BB, BOOL, 16, **too_high(ALARM)),
        *run("counter_{n}_alarm_{m}", 0x11CB, BOOL, 27, range(1, 2), **ALARM),
        *run("counter_{n}_alarm_{m}", 0x11E6, BOOL, 27, range(2, 3), **ALARM),
        point("collective_alarm", 0x1201, BOOL, featured=True, **DEVICE_ALARM),
        point("memory_alarm", 0x1202, BOOL, featured=True, **TROUBLE),
        point("memory_alarm_interface", 0x1203, BOOL, featured=True, **TROUBLE),
        point("fault", 0x1204, BOOL, featured=True, **DEVICE_ALARM),
        *run("event_text_{n}", 0x1449, Text.of(94), 9, featured=1, **EVENT_TEXT),
        *run("external_digital_input_{n}", 0x15F0, BOOL, 54, featured=4, **INPUT),
        *run("external_digital_input_{n}_alarm", 0x1626, BOOL, 54, **ALARM),
        point("ip_address", 0x219C, IpAddress(), **PRIVATE_INFO),
        *run("group_{n}_alarm", 0x21AC, BOOL, 9, **ALARM),
        *run("group_{n}_analog_{m}_upper_tolerance_alarm", 0x21B5, BOOL, 9, 6, **too_high(ALARM)),
        *run("group_{n}_upper_tolerance_alarm", 0x21EB, BOOL, 9, **too_high(ALARM)),
        *run("group_{n}_analog_{m}_lower_tolerance_alarm", 0x21F4, BOOL, 9, 6, **too_low(ALARM)),
        *run("group_{n}_lower_tolerance_alarm", 0x222A, BOOL, 9, **too_low(ALARM)),
        *run("group_{n}_operating_mode", 0x2233, Integer(), 9, **SIGNAL),
        *run("actual_value_{n}", 0x223C, FLOAT, 54, **CHANNEL),
        *run("actual_value_{n}_min_alarm", 0x22A8, BOOL, 54, **too_low(alarm_of("actual_value_{n}"))),
        *run("actual_value_{n}_max_alarm", 0x22DE, BOOL, 54, **too_high(alarm_of("actual_value_{n}"))),
        *run("binary_trace_{n}", 0x2314, _field_bit, 54, **SIGNAL),
        *run("binary_trace_{n}_alarm", 0x2318, _field_bit, 54, **ALARM),
    ]


def _batch_texts(variant: Mapping[str, int]) -> list[Point]:
    texts = run("batch_text_{n}", 0x1209, LINE, 9, featured=3, **TEXT_INPUT)
    if variant["version"] >= 2:
        texts += run("batch_text_{n}", 0x232C, LINE, range(10, 28), **TEXT_INPUT)
    if variant["version"] >= 4:
        # Texts 1 to 27 keep their older addresses: only one address of a text may be
        # used.
        address = 0x27AC + (28 - variant["third_block_starts_with"]) * LINE.size
        texts += run("batch_text_{n}", address, LINE, range(28, 91), **TEXT_INPUT)
    return texts


def _build(variant: Mapping[str, int], integer_order: WordOrder) -> Model:
    texts = _batch_texts(variant)
    lines = run("batch_{n}_mask_line_{m}", 0x165C, LINE, 9, 10, featured=3, **BATCH_LINE)
    # The manual counts the masks from 1 and the recipes from 0.
    recipes = run("batch_{n}_recipe", 0x9000, RECIPE, 9, stride=0x400, **BATCH_RECIPE)
    return Model(
        points=[
            *_process_values(integer_order),
            *_interfaces(integer_order),
            *texts,
            *lines,
            *recipes,
        ],
        batches=[
            BatchPoints(lines[10 * index : 10 * index + 10], recipe)
            for index, recipe in enumerate(recipes)
        ],
        batch_texts=texts,
        last_address=0x219F,
        signals=range(0x11AB, 0x1205),
        integer_order=integer_order,
        encoding_samples=[*lines[:10], recipes[0]],
        frames=FrameSpace(
            reading=0x8000,
            writing=0x8800,
            count=8,
            entries=64,
            markers=MARKERS,
            integer_order=integer_order,
        ),
    )
# fmt: on


async def _variant(probe: Probe) -> dict[str, int]:
    if not await probe.has(0x232C):
        return {"version": 1}
    if not await probe.has(0x27AC):
        return {"version": 2}
    # The manual's addresses leave room for 63 texts in the third block, but its prose
    # says 90.
    first = 1 if await probe.has(0x32CC) else 28
    return {"version": 4, "third_block_starts_with": first}


async def _recognize(probe: Probe) -> Identity | None:
    # The central unit answers 0x000A too, so addresses that only the panel has must
    # decide.
    if not (
        (address := await probe.words(0x219C, 4))
        and max(address) <= 0xFF
        and (version := await probe.words(0x000A, 2))
        and await probe.words(0x103F, 1)
        and await probe.words(0x2329, 3)
        and (await probe.has_clock(0x1041) or not await probe.has(0x21A0))
        and (name := await probe.text(0x1000, 30)) is not None
    ):
        return None
    return Identity(
        family=FAMILY,
        software=str(int.from_bytes(to_bytes(version))),
        name=name or None,
        variant=await _variant(probe),
    )


FAMILY = Family(
    key="mtron_t_840",
    name="mTRON T panel 840",
    manufacturer="JUMO",
    recognize=_recognize,
    build=_build,
    anchor=range(0x1000, 0x101E),
    pause=0.035,
    ethernet=True,
    watches_master=True,
    has_frames=True,
    unsure_encoding=True,
    unsure_word_order=True,
)
