"""The demo's instruments: what their channels are, and playing the story on them."""

import asyncio
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime
import time
from typing import Any, NamedTuple

from custom_components.paperless_recorder.channels.ranges import Range
from custom_components.paperless_recorder.instruments import Fault
from custom_components.paperless_recorder.instruments.models import FAMILIES
from custom_components.paperless_recorder.record.recording import RecordedValue
from simulator.instrument import Instrument
from simulator.profiles import PROFILES
from simulator.profiles.logoscreen_500 import Logoscreen500
from simulator.profiles.logoscreen_600 import Logoscreen600

from .demo_record import HOUR, Past
from .demo_story import STORIES, Values
from .largest_model import largest_model

AQUA_PASSWORD = 42
QUIRKS: dict[str, dict[str, Any]] = {
    "logoscreen_aqua_500": {"password": AQUA_PASSWORD},
    "datavu_5": {"jbus": True},
}


class Channel(NamedTuple):
    """What the plant has said of a channel."""

    name: str
    unit: str
    decimals: int | None = None
    range: Range | None = None


# Each instrument's name, and its channels.
PLANT: dict[str, tuple[str, dict[str, Channel]]] = {
    "logoscreen_600": (
        "Brewhouse",
        {
            "analog_input_1": Channel("Mash tun", "°C", 1, Range(None, 80)),
            "analog_input_2": Channel("Kettle", "°C", 1),
            "analog_input_3": Channel("Fermenter", "°C", 1, Range(10, 13, 900)),
            "analog_input_4": Channel("Steam", "bar", 2),
            "flow": Channel("Wort flow", "m³/h", 2),
            "math_1": Channel("Difference", "K", 1),
            "counter_1": Channel("Wort", "m³"),
        },
    ),
    "mtron_t_840": (
        "Kiln",
        {f"actual_value_{n}": Channel(f"Zone {n}", "°C", 0) for n in range(1, 7)},
    ),
    "logoscreen_aqua_500": (
        "Water works",
        {
            "channel_1": Channel("pH value", "pH", 2, Range(6.5, 9.5)),
            "channel_2": Channel("Redox", "mV", 0),
            "channel_3": Channel("Chlorine", "mg/L", 2, Range(0.1, 0.3, 600)),
            "channel_4": Channel("Temperature", "°C", 1),
            "counter_1": Channel("Delivered", "m³"),
        },
    ),
    "datavu_5": (
        "Cold store",
        {
            "channel_1": Channel("Freezer", "°C", 1, Range(None, -18, 1800)),
            "channel_2": Channel("Chiller", "°C", 1, Range(2, 8, 900)),
            "channel_3": Channel("Loading dock", "°C", 1),
            "counter_1": Channel("Energy", "kWh"),
        },
    ),
    "fischer_touch": (
        "Clean room",
        {
            "channel_1": Channel("Airlock", "Pa", 1, Range(15, None, 900)),
            "channel_2": Channel("Room", "°C", 1),
            "channel_3": Channel("Humidity", "%", 1),
            "channel_4": Channel("Filter", "mbar", 1),
        },
    ),
}
# The others do not tell theirs.
TELLS_UNITS = "fischer_touch"
# The key of the one entry in the kiln's frame.
BURNER_OUTPUT = "writing_frame_1_8800"


class Actor:
    """A simulated instrument that follows its story."""

    def __init__(self, model: str, began: float) -> None:
        """Take the time at which the demo began."""
        self.instrument: Instrument = PROFILES[model](**QUIRKS.get(model, {}))
        self.instrument.now = lambda: datetime.now(UTC).replace(tzinfo=None)
        self._model, self._began = model, began
        self._points = largest_model(FAMILIES[model]).by_key
        self._played: Values = {}
        if isinstance(self.instrument, Logoscreen600):
            self.instrument.put_float(self._points["limit_value_1"].address, 80)
        self.move(time.time() - began)

    async def play(self) -> None:
        """Go on for ever."""
        while True:
            await asyncio.sleep(1)
            self.move(time.time() - self._began)

    def move(self, seconds: float) -> None:
        """Show the story at so many seconds after the demo began."""
        instrument = self.instrument
        values = STORIES[self._model](seconds / HOUR)
        # What a user has set stays, until the story changes it.
        for key, value in values.items() - self._played.items():
            address = self._points[key].address
            if isinstance(value, str):
                instrument.put_text(address, value)
            elif isinstance(value, bool):
                instrument.put(address, [value])
            elif key == "counter_1" and isinstance(instrument, Logoscreen500):
                instrument.put_counter(1, value)
            else:
                instrument.put_float(address, value)
        self._played = values
        if isinstance(instrument, Logoscreen600):
            instrument.monitor(
                [float(values[f"analog_input_{n}"]) for n in (1, 2, 3, 4)]
            )

    def get(self, address: int, count: int) -> list[int]:
        """Return listed registers."""
        return self.instrument.get(address, count)

    def _shown(self, keys: Collection[str]) -> dict[str, RecordedValue]:
        shown: dict[str, RecordedValue] = {}
        for point in (self._points[key] for key in keys if key in self._points):
            words = self.get(point.address, point.format.size)
            value = point.format.decode(words)
            if isinstance(value, float | int | str) and not isinstance(value, Fault):
                shown[point.key] = value
        return shown

    def past(self, name: str, keys: Collection[str]) -> Past:
        """Return what is needed to make up its past."""
        channels = PLANT[self._model][1].items()
        units = {key: each.unit for key, each in channels if self._model == TELLS_UNITS}
        ranges = {
            key: replace(each.range, unit=units.get(key))
            for key, each in channels
            if each.range
        }
        steady = self._shown(keys) | {f"{key}_out_of_range": False for key in ranges}
        if BURNER_OUTPUT in keys:
            steady[BURNER_OUTPUT] = self.get(0x8800, 1)[0] / 10
            units[BURNER_OUTPUT] = "%"
        return Past(
            self._model,
            name,
            self._began,
            steady,
            {key: each.decimals for key, each in channels if each.decimals is not None},
            ranges,
            units,
        )
