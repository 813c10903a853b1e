"""FISCHER TOUCH EA15 and EA16: chapter 4.2 of manual 09005893, column "Adr."."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from ..registers.formats import Choice, Float, Integer, OnOff, Text, WordOrder, to_bytes
from ..registers.model import Family, Identity, Model
from ..registers.point import (
    Derived,
    Kind,
    Point,
    PointOptions,
    Rate,
    Traits,
    Values,
    point,
)
from ..registers.probe import Probe, as_serial
from .fischer_alarms import buzzer_detail, color_detail, input_loop
from .fischer_parameters import ON_OFF, DeviceLayout, parameters, text
from .rows import INFO

END_OF_FRAME_WAIT_ADDRESS = 10204
MAX_REPLY_DELAY_SECONDS = 10
BYTE_ORDER_ADDRESS = 10206
DEVICES = {0xEA15: "EA15", 0xEA16: "EA16"}

COLOR = Choice.of("low_red low_yellow green high_yellow high_red", -2)
NOT_GREEN = OnOff({code: name != "green" for code, name in COLOR.options.items()})
BUZZER = Choice.of("low off high", -1)
SOUNDING = OnOff({code: name != "off" for code, name in BUZZER.options.items()})
SD_CARD = Choice.of("off ok almost_full full")
FULL = OnOff({code: name == "full" for code, name in SD_CARD.options.items()})
BAUD_RATE = Choice.of("1200 2400 4800 9600 19200 38400 57600")
DATA_FORMAT = Choice.of("8n1 8n2 8o1 8o2 8e1 8e2")

BUS_COUNTERS = {
    11: "bus_messages",
    12: "bus_errors",
    13: "bus_exceptions",
    14: "bus_requests",
    15: "bus_unanswered",
}


def _measurement(channel: str, values: Values) -> Traits:
    name = values.get(f"{channel}_name")
    decimals = values.get(f"{channel}_decimals")
    return Traits(
        unit=str(values[f"{channel}_unit"]) or None,
        label=name if isinstance(name, str) and name else None,
        decimals=decimals if isinstance(decimals, int) and decimals <= 3 else None,
        active=values.get(f"{channel}_active") is not False,
    )


def _signal(type_key: str) -> PointOptions:
    units: dict[object, str] = {"current": "mA", "voltage": "V"}
    return {
        "kind": Kind.READING,
        "section": "signals",
        "traits": Derived(
            (type_key,), lambda values: Traits(unit=units[values[type_key]], decimals=2)
        ),
    }


# fmt: off
def _channel(n: int, layout: DeviceLayout) -> list[Point]:
    key, index = f"channel_{n}", n - 1
    needs = tuple(f"{key}_{part}" for part in ("unit", "name", "decimals", "active"))
    measurement = Derived(needs, partial(_measurement, key))
    return [
        point("channel_{n}", 2 * index, layout.float, [n], kind=Kind.CHANNEL, traits=measurement, loop=input_loop(key)),
        point("channel_{n}_signal", 8 + 2 * index, layout.float, [n], **_signal(f"{key}_signal_type")),
        # Assumed: one analog output for each channel.
        point("output_{n}_signal", 16 + 2 * index, layout.float, [n], **_signal(f"output_{n}_signal_type")),
        point("channel_{n}_color", 28 + 3 * index, COLOR, [n], channel=key),
        point("channel_{n}_alarm", 28 + 3 * index, NOT_GREEN, [n], channel=key, kind=Kind.ALARM, detail=color_detail(key)),
        point("channel_{n}_buzzer", 29 + 3 * index, BUZZER, [n], channel=key),
        point("channel_{n}_buzzer_alarm", 29 + 3 * index, SOUNDING, [n], channel=key, kind=Kind.ALARM, detail=buzzer_detail(key)),
        point("channel_{n}_buzzer_acknowledged", 30 + 3 * index, ON_OFF, [n], section="signals"),
        # The unit is read with every measurement, so that no value is shown in an
        # outdated unit.
        point("channel_{n}_unit", 40 + 3 * index, text(3, 5), [n], kind=Kind.INFO),
    ]


def _build(variant: Mapping[str, int], _order: WordOrder) -> Model:
    order: WordOrder = "reversed" if variant["little_endian"] else "high_word_first"
    layout = DeviceLayout(
        channels=range(1, variant["channels"] + 1),
        switch_outputs=range(1, variant["switch_outputs"] + 1),
        float=Float(order),
        uint32=Integer(32, order=order),
    )
    clock, settings, unused = parameters(layout)
    largest = parameters(replace(layout, channels=range(1, 5), switch_outputs=range(1, 5)))[1]
    # Each switch output changes in one request: a new channel with the old switch
    # points could switch equipment.
    outputs = [[p for p in settings if p.address >= 16000 and p.section == f"switch_output_{n}"] for n in layout.switch_outputs]
    points = [
        *(row for n in layout.channels for row in _channel(n, layout)),
        *(point("switch_output_{n}", 23 + n, ON_OFF, [n], featured=True) for n in layout.switch_outputs),
        point("sd_card", 1012, SD_CARD, featured=True, kind=Kind.INFO),
        point("sd_card_full", 1012, FULL, featured=True, kind=Kind.TROUBLE),
        point("usb", 1013, Choice.of("off connected on"), featured=True, kind=Kind.INFO),
        point("baud_rate", 10201, BAUD_RATE, **INFO),
        point("data_format", 10202, DATA_FORMAT, **INFO),
        point("bus_address", 10203, Integer(), **INFO),
        point("end_of_frame_wait", END_OF_FRAME_WAIT_ADDRESS, layout.uint32, kind=Kind.INFO, rate=Rate.SLOW, traits=Traits(unit="ms")),
        point("byte_order", BYTE_ORDER_ADDRESS, Choice.of("big_endian little_endian"), **INFO),
        *(point(key, code, Integer(), kind=Kind.TALLY, rate=Rate.SLOW, bus_counter=True) for code, key in BUS_COUNTERS.items()),
        clock,
        *settings,
    ]
    return Model(
        points=points,
        spare=[range(52), range(1000, 1015), *unused],
        parameters=settings,
        encoding_samples=[each for each in settings if isinstance(each.format, Text)],
        absent_parameters={p.key for p in largest} - {p.key for p in settings},
        together=outputs,
        float_order=order,
        integer_order=order,
        last_address=1014,
        dropped_parameter=1014,
        invariants={BYTE_ORDER_ADDRESS: variant["little_endian"]},
    )
# fmt: on


async def _switch_outputs(probe: Probe, channels: int) -> int:
    # No register gives the number of switch outputs. Assumed: four, or else one for
    # each channel.
    return 4 if channels == 4 or await probe.has(16027) else channels


async def _recognize(probe: Probe) -> Identity | None:
    data = await probe.words(1000, 12)
    if data is None or data[8] not in DEVICES or not 1 <= data[10] <= 4:
        return None
    if (order := await probe.words(BYTE_ORDER_ADDRESS, 1)) not in ([0], [1]):
        return None
    assert order is not None
    wait = await probe.words(END_OF_FRAME_WAIT_ADDRESS, 2) or [0, 0]
    milliseconds = int.from_bytes(
        to_bytes(wait, "reversed" if order[0] else "high_word_first")
    )
    return Identity(
        family=FAMILY,
        reply_delay=min(milliseconds / 1000, MAX_REPLY_DELAY_SECONDS),
        model_id=DEVICES[data[8]],
        serial=as_serial(data[:8]),
        software=f"{data[9] >> 8:x}.{data[9] & 0xFF:02x}",  # BCD
        name=await probe.text(10000, 15) or None,
        variant={
            "channels": data[10],
            "switch_outputs": await _switch_outputs(probe, data[10]) if data[11] else 0,
            "little_endian": order[0],
        },
    )


FAMILY = Family(
    key="fischer_touch",
    name="FISCHER TOUCH",
    manufacturer="FISCHER",
    recognize=_recognize,
    build=_build,
    anchor=range(1000, 1012),
    pause=0,
    longest_reply_delay=MAX_REPLY_DELAY_SECONDS,
    parity="even",
    has_inputs=False,
    has_stored_settings=True,
    unsure_encoding=True,
)
