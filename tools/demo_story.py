"""What happens in the demo's plant. Times are hours from the demo's start."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
import math

type Curve = Sequence[tuple[float, float]]
type Values = dict[str, float | bool | str]

DAYS = 31
POWER_CUT = (-12 * 24 - 9.3, -12 * 24 - 5.8)
OPEN_DOOR = -5 * 24 - 3
FILTER_CHANGE = (-3 * 24 - 8, -3 * 24 - 2)
BATCH_SIGNAL = "external_digital_input_1"
LAST_BREW = 2418

# A curve has values by the hours since a brew, firing, defrost or incident began.
MASH: Curve = [
    *((0, 45), (0.2, 52), (0.5, 52), (0.7, 63), (1.4, 63), (1.55, 72), (2, 72)),
    *((2.1, 78), (2.4, 78), (4, 70), (4.3, 30), (7.6, 24), (8, 45)),
]
KETTLE: Curve = [
    (0, 25),
    (2.4, 25),
    (2.6, 74),
    (3.6, 76),
    (4, 100),
    (5.2, 100),
    (6, 25),
]
STEAM: Curve = [
    (0, 0.6),
    (2.4, 0.6),
    (2.5, 0.1),
    (3.6, 0.1),
    (3.7, 1.4),
    (5.2, 1.3),
    (5.3, 0.1),
]
WORT: Curve = [(0, 0), (2.4, 0), (3.6, 5)]
FIRING: Curve = [
    *((0, 25), (3, 200), (7, 600), (8, 600), (13, 1180), (15, 1180), (20, 600)),
    *((30, 150), (36, 25)),
]
DEFROST: Curve = [(0, 0), (0.2, 5.5), (0.3, 5), (0.5, 0.8), (1, 0)]
DOOR: Curve = [(0, 0), (0.4, 5), (1.5, 7.4), (1.9, 3), (3, 0)]
REWARMED: Curve = [(0, 1.8), (2, 0)]


def _along(curve: Curve, hours: float) -> float:
    """Interpolate a curve. It is 0 before its start, and keeps its last value."""
    at = bisect_right(curve, (hours, math.inf))
    if at in (0, len(curve)):
        return curve[-1][1] if at else 0
    (start, first), (end, last) = curve[at - 1 : at + 1]
    return first + (last - first) * (hours - start) / (end - start)


def _chance(number: float) -> float:
    """Return a number from -1 to 1 that looks random, but depends only on `number`."""
    return math.sin(number * 12.9898) * 43758.5453 % 2 - 1


def _drift(hours: float, size: float) -> float:
    """Return noise that wanders by about `size` in an hour, and flickers a little."""
    whole, part = divmod(hours + 1000 * size, 1)
    slow = _chance(whole) * (1 - part) + _chance(whole + 1) * part
    return size * (slow + 0.2 * _chance(1e4 * hours))


def _compressor(hours: float, period: float) -> float:
    """Return a cooling cycle from -1 to 1: a slow rise, and then a quick fall."""
    return _along([(0, -1), (0.7, 1), (1, -1)], hours / period % 1)


def _brewhouse(hours: float) -> Values:
    number, age = divmod(hours + 1.8, 8)
    mash = _along(MASH, age) + _drift(hours, 0.3)
    kettle = _along(KETTLE, age) + _drift(hours, 0.2)
    return {
        "analog_input_1": mash,
        "analog_input_2": kettle,
        "analog_input_3": 11.5 + 0.3 * _compressor(hours, 1.5) + _drift(hours, 0.1),
        "analog_input_4": _along(STEAM, age) + _drift(hours, 0.02),
        "flow": 4.17 + _drift(hours, 0.11) if 2.4 < age < 3.6 else 0.0,
        "counter_1": round(1520 + 5 * number + _along(WORT, age), 2),
        "math_1": kettle - mash,
        BATCH_SIGNAL: age < 6,
        "batch_line_2": f"Brew {LAST_BREW + 1 + int(number)}",
    }


def _kiln(hours: float) -> Values:
    return {
        f"actual_value_{zone}": _along(FIRING, (hours + 14 - zone / 6) % 48)
        * (1 - (zone - 3) ** 2 / 300)
        + _drift(hours, 1 + zone / 7)
        for zone in range(1, 7)
    }


def _water_works(hours: float) -> Values:
    return {
        "channel_1": 7.25 + _drift(hours / 5, 0.08),
        "channel_2": 690 + _drift(hours / 3, 14),
        "channel_3": 0.24 - 0.04 * _compressor(hours, 2) + _drift(hours, 0.011),
        "channel_4": 11.4 + _drift(hours / 30, 0.5),
        "counter_1": round(1234567 + 72 * hours + 90 * math.sin(hours / 3.82), 1),
    }


def _cold_store(hours: float) -> Values:
    warm = _along(REWARMED, hours - POWER_CUT[1])
    defrost, door = _along(DEFROST, (hours + 3) % 12), _along(DOOR, hours - OPEN_DOOR)
    return {
        "channel_1": -21.5 + 0.6 * _compressor(hours, 0.9) + max(defrost, warm),
        "channel_2": 4
        + 0.5 * _compressor(hours, 0.7)
        + _drift(hours / 9, 0.3)
        + warm
        + door,
        "channel_3": 8 + _drift(hours / 4, 1.6) + warm,
        "counter_1": round(482000 + 14 * hours, 1),
    }


def _clean_room(hours: float) -> Values:
    door_is_open = _chance(hours * 12 // 1) > 0.9 and hours < 0
    fan_is_off = FILTER_CHANGE[0] + 0.5 < hours < FILTER_CHANGE[1] - 1
    pressure = 2 if fan_is_off else 22 - 12 * door_is_open
    return {
        "channel_1": pressure + _drift(hours, 1.2),
        "channel_2": 21 + _drift(hours / 2, 0.4),
        "channel_3": 46 + _drift(hours / 6, 3),
        "channel_4": 3.2 + hours / 2000 + _drift(hours, 0.03),
    }


STORIES: dict[str, Callable[[float], Values]] = {
    "logoscreen_600": _brewhouse,
    "mtron_t_840": _kiln,
    "logoscreen_aqua_500": _water_works,
    "datavu_5": _cold_store,
    "fischer_touch": _clean_room,
}
