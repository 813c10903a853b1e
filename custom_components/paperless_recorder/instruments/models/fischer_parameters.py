"""The parameters of the FISCHER TOUCH: chapter 4.2.8 of manual 09005893."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..registers.formats import (
    Choice,
    Clock,
    Float,
    Format,
    Integer,
    OnOff,
    Text,
    shortest_float32,
)
from ..registers.point import Access, Derived, Kind, Point, Rate, Traits, Values, point

ON_OFF = OnOff({0: False, 1: True})
ACTIVE_LOW = OnOff({0: True, 1: False})
WORD = Integer()
SIGNAL_TYPE = Choice.of("current voltage")
SAMPLE_RATE = Choice.of(
    "125_ms 250_ms 500_ms 1_s 2_s 3_s 4_s 5_s 6_s 7_s 8_s 9_s 10_s 30_s"
    " 1_min 5_min 10_min 15_min 20_min 30_min"
)
DATE_FORMAT = Choice.of(
    " ".join(
        f"{order}_{separator}"
        for order in ("dmy", "mdy", "ymd")
        for separator in ("dot", "slash", "dash")
    )
)
LANGUAGE = Choice.of("german english spanish french portuguese hungarian italian")
COLORS = ("low_red", "low_yellow", "green", "high_yellow", "high_red")
THRESHOLDS = ("low_red", "low_yellow", "high_yellow", "high_red")

INPUT_CURRENT = Traits(unit="mA", minimum=0, maximum=20.5)
OUTPUT_CURRENT = Traits(unit="mA", minimum=0, maximum=21.5)
VOLTAGE = Traits(unit="V", minimum=0, maximum=10.5)
RANGE_END = Traits(minimum=-999_999, maximum=999_999)
# The limits of an unassigned output: what the widest measuring range would allow.
UNASSIGNED = Traits(minimum=-1_999_998, maximum=1_999_998)

RANGE_PARTS = (
    "characteristic",
    *(
        f"{scale}_{part}"
        for scale in ("linear", "nonlinear")
        for part in ("unit", "range_start", "range_end")
    ),
)


@dataclass(frozen=True, kw_only=True)
class DeviceLayout:
    """One instrument's channels and outputs, and its formats for 32-bit numbers."""

    channels: range
    switch_outputs: range
    float: Float
    uint32: Integer

    @property
    def assignment(self) -> Choice:
        """Return the format that selects which channel an output follows.

        The manual omits channel 4 for switch outputs 1 and 2. Assumed: a misprint.
        """
        return Choice.of(" ".join(["none", *(f"channel_{n}" for n in self.channels)]))


@dataclass(frozen=True)
class Row:
    """A row of the manual's table, with its address relative to its block."""

    offset: int
    name: str
    format: Format
    traits: Traits | Derived = field(default_factory=Traits)
    featured: bool = False
    used_if: tuple[str, ...] = ()


def text(size: int, limit: int) -> Text:
    """Return a text format, in Latin-1 until the instrument's texts show otherwise."""
    return Text(size, limit, "Latin-1", write_whole=True)


def _milliseconds(maximum: int) -> Traits:
    return Traits(unit="ms", minimum=0, maximum=maximum)


type Bounds = Callable[[float, float], tuple[float, float]]


def _threshold(low: float, high: float) -> tuple[float, float]:
    return low - (high - low) / 2, high + (high - low) / 2


def _in_range(channel: str, bounds: Bounds, values: Values) -> Traits:
    # Assumed: the non-linear scaling applies to both "square root" and "flow".
    linear = values[f"{channel}_characteristic"] == "linear"
    scale = f"{channel}_{'linear' if linear else 'nonlinear'}"
    start, end = values[f"{scale}_range_start"], values[f"{scale}_range_end"]
    if not (isinstance(start, int | float) and isinstance(end, int | float)):
        raise LookupError(scale)
    minimum, maximum = bounds(min(start, end), max(start, end))
    return Traits(
        unit=str(values[f"{scale}_unit"]) or None,
        minimum=shortest_float32(minimum),
        maximum=shortest_float32(maximum),
    )


def _follows_range(n: int, bounds: Bounds) -> Derived:
    return Derived(
        tuple(f"channel_{n}_{part}" for part in RANGE_PARTS),
        lambda values: _in_range(f"channel_{n}", bounds, values),
    )


def _follows_assignment(n: int, layout: DeviceLayout) -> Derived:
    assignment = f"switch_output_{n}_assignment"

    def derive(values: Values) -> Traits:
        if (channel := values[assignment]) == "none":
            return UNASSIGNED
        return _in_range(str(channel), _threshold, values)

    ranges = (f"channel_{c}_{part}" for c in layout.channels for part in RANGE_PARTS)
    return Derived((assignment, *ranges), derive)


# fmt: off
DEVICE = [
    Row(0, "device_name", text(15, 29)),
    Row(21, "display_layout", Choice.of("list tiles")),
    Row(22, "color_scheme", Choice.of("dark light")),
    Row(23, "brightness", Choice.of("100 90 80 70 60 50 40 30")),
    Row(24, "display_header", Choice.of("device_name date_and_time")),
    Row(25, "show_switch_states", ON_OFF),
    Row(26, "show_limit_lines", ON_OFF),
    Row(27, "show_grid_lines", ON_OFF),
    Row(28, "language", LANGUAGE),
    Row(29, "date_format", DATE_FORMAT),
    Row(30, "data_logger", ON_OFF),
    Row(39, "event_log", ON_OFF),
    Row(40, "log_parameter_changes", ON_OFF),
    Row(41, "log_device_start", ON_OFF),
]
LOGGER = [Row(0, "data_logger", ON_OFF), Row(1, "sample_rate", SAMPLE_RATE)]
EVENT_LOG = [
    Row(0, "log_thresholds", ON_OFF),
    *(Row(1 + index, f"log_{color}", ON_OFF) for index, color in enumerate(COLORS)),
]


def _analog_input(n: int, layout: DeviceLayout) -> list[Row]:
    number, uint32 = layout.float, layout.uint32
    threshold = _follows_range(n, _threshold)
    hour = _milliseconds(3_600_000)
    return [
        Row(0, "name", text(5, 8)),
        Row(5, "signal_type", SIGNAL_TYPE),
        Row(6, "current_min", number, INPUT_CURRENT),
        Row(8, "current_max", number, INPUT_CURRENT),
        Row(10, "voltage_min", number, VOLTAGE),
        Row(12, "voltage_max", number, VOLTAGE),
        Row(15, "active", ACTIVE_LOW),
        Row(16, "digits", WORD, Traits(minimum=1, maximum=6)),
        Row(17, "decimals", WORD, Traits(minimum=0, maximum=3)),
        Row(19, "hysteresis", number, _follows_range(n, lambda low, high: (0, high - low))),
        Row(21, "color_delay", number, hour),
        *(Row(23 + 3 * index, f"use_threshold_{name}", ON_OFF) for index, name in enumerate(THRESHOLDS)),
        *(Row(24 + 3 * index, f"threshold_{name}", number, threshold, True, (f"use_threshold_{name}",)) for index, name in enumerate(THRESHOLDS)),
        Row(35, "messages", ON_OFF),
        *(Row(36 + 25 * index, f"message_{color}", text(25, 49)) for index, color in enumerate(COLORS)),
        Row(161, "use_buzzer", ON_OFF),
        Row(162, "use_buzzer_low", ON_OFF),
        Row(163, "buzzer_low_on", number, threshold, True, ("use_buzzer", "use_buzzer_low")),
        Row(165, "buzzer_low_off", number, threshold, True, ("use_buzzer", "use_buzzer_low")),
        Row(167, "buzzer_low_delay", uint32, hour),
        Row(169, "use_buzzer_high", ON_OFF),
        Row(170, "buzzer_high_on", number, threshold, True, ("use_buzzer", "use_buzzer_high")),
        Row(172, "buzzer_high_off", number, threshold, True, ("use_buzzer", "use_buzzer_high")),
        Row(174, "buzzer_high_delay", uint32, hour),
        Row(176, "use_acknowledgement", ON_OFF),
        Row(177, "acknowledgement_expiry", uint32, _milliseconds(7_200_000)),
        Row(179, "characteristic", Choice.of("linear square_root flow")),
        Row(180, "linear_unit", text(3, 5)),
        Row(183, "linear_range_start", number, RANGE_END),
        Row(185, "linear_range_end", number, RANGE_END),
        Row(187, "zero_window", number, Traits(unit="%", minimum=0, maximum=25)),
        Row(189, "nonlinear_unit", text(3, 5)),
        Row(192, "nonlinear_range_start", number, RANGE_END),
        Row(194, "nonlinear_range_end", number, RANGE_END),
        Row(196, "k_factor", number, Traits(minimum=-10_000, maximum=10_000)),
        Row(198, "damping", uint32, _milliseconds(30_000)),
        Row(200, "offset", number, _follows_range(n, lambda low, high: (low - high, high - low))),
        Row(202, "limiting", ON_OFF),
    ]


def _analog_output(layout: DeviceLayout) -> list[Row]:
    number = layout.float
    return [
        Row(0, "assignment", layout.assignment),
        Row(1, "signal_type", SIGNAL_TYPE),
        Row(2, "current_min", number, OUTPUT_CURRENT),
        Row(4, "current_max", number, OUTPUT_CURRENT),
        Row(6, "voltage_min", number, VOLTAGE),
        Row(8, "voltage_max", number, VOLTAGE),
        Row(10, "current_limit_min", number, OUTPUT_CURRENT),
        Row(12, "current_limit_max", number, OUTPUT_CURRENT),
        Row(14, "voltage_limit_min", number, VOLTAGE),
        Row(16, "voltage_limit_max", number, VOLTAGE),
        Row(18, "fault_current", number, OUTPUT_CURRENT),
        Row(20, "fault_voltage", number, VOLTAGE),
    ]


def _switch_output(n: int, layout: DeviceLayout) -> list[Row]:
    switch_point = _follows_assignment(n, layout)
    return [
        Row(0, "assignment", layout.assignment),
        Row(1, "contact", Choice.of("normally_open normally_closed")),
        Row(2, "function", Choice.of("hysteresis window")),
        Row(3, "on_point", layout.float, switch_point, True),
        Row(5, "off_point", layout.float, switch_point, True),
        Row(7, "delay", layout.uint32, _milliseconds(10_800_000)),
    ]
# fmt: on


def _block(
    prefix: str,
    numbers: list[int],
    base: int,
    rows: list[Row],
    section: str = "settings",
) -> list[Point]:
    return [
        point(
            prefix + row.name,
            base + row.offset,
            row.format,
            numbers,
            featured=row.featured,
            kind=Kind.SETTING,
            access=Access.STORED,
            rate=Rate.SLOW,
            traits=row.traits,
            section=section,
            used_if=tuple(
                prefix.format(n=n) + name for n in numbers for name in row.used_if
            ),
        )
        for row in rows
    ]


def parameters(layout: DeviceLayout) -> tuple[Point, list[Point], list[range]]:
    """Return the clock, the stored settings, and the blocks that hold them."""
    # The month, at 10016, is missing from the manual's table.
    clock = point(
        "clock_drift",
        10015,
        Clock(),
        featured=True,
        kind=Kind.CLOCK,
        access=Access.VOLATILE,
        rate=Rate.SLOW,
    )
    settings = _block("", [], 10000, DEVICE)
    blocks = [range(10000, 10070)]
    for n in layout.channels:
        inputs, outputs = 10000 + 1000 * n, 14975 + 25 * n
        for base, rows in (
            (10029 + 2 * n, LOGGER),
            (10036 + 6 * n, EVENT_LOG),
            (inputs, _analog_input(n, layout)),
        ):
            settings += _block("channel_{n}_", [n], base, rows, f"channel_{n}")
        settings += _block("output_{n}_", [n], outputs, _analog_output(layout))
        blocks += [range(inputs, inputs + 203), range(outputs, outputs + 25)]
    for n in layout.switch_outputs:
        for base, rows in (
            (10065 + n, [Row(0, "log", ON_OFF)]),
            (15991 + 9 * n, _switch_output(n, layout)),
        ):
            settings += _block(
                "switch_output_{n}_", [n], base, rows, f"switch_output_{n}"
            )
    return clock, settings, blocks
