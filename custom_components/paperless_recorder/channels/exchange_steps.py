"""Remove the jump that an instrument's replacement causes in a sensor's sum statistics.

The correction runs as a task of Home Assistant's recorder, which is not a public API.
It sets a period's sum to the correct value, so running it twice does no harm.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
import math
import time
from typing import NamedTuple, override

from homeassistant.components.recorder import Recorder, get_instance
from homeassistant.components.recorder.history import get_significant_states
from homeassistant.components.recorder.models import StatisticMetaData
from homeassistant.components.recorder.statistics import (
    UNIT_CLASS_TO_UNIT_CONVERTER,
    StatisticsRow,
    adjust_statistics,
    get_metadata,
    statistics_during_period,
)
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.util.dt import utc_from_timestamp

from ..common.internals import calling_internals

# Home Assistant's statistics count a fall as a counter reset only if the new value is
# below this share of the previous one.
RESET_RATIO = 0.9
# A sensor that still has no statistics this long after a replacement had none before
# the replacement either, so there is nothing to correct.
MAX_STATISTICS_WAIT_SECONDS = 86400


class CounterSample(NamedTuple):
    """A sensor's value in the unit of its statistics, and which instrument sent it."""

    instrument: int
    """The number of replacements before this value was recorded."""
    value: float


@callback
def async_queue_correction(
    hass: HomeAssistant,
    entity_id: str,
    replacements: Sequence[float],
    on_settled: Callable[[list[float]], None],
    *,
    resets: bool,
) -> None:
    """Queue the correction of a sensor's compiled statistics.

    `replacements` holds the timestamps of the replacements. `on_settled` is called with
    the timestamps that need no further correction. `resets` says whether the sensor's
    state class counts a fall as a counter reset.
    """
    in_order = sorted(replacements)
    with calling_internals():
        task = CorrectSumsTask(entity_id, in_order, on_settled, resets)
        get_instance(hass).queue_task(task)


@dataclass(slots=True)
class CorrectSumsTask(RecorderTask):
    """A recorder task that corrects one sensor's sums.

    The recorder announces a statistics run before it commits the run, so the correction
    must wait its turn in the recorder's queue.
    """

    entity_id: str
    replacements: list[float]
    on_settled: Callable[[list[float]], None]
    resets: bool

    @override
    def run(self, instance: Recorder) -> None:
        """Correct each period that holds the first values of a new instrument."""
        found = get_metadata(instance.hass, statistic_ids={self.entity_id})
        settled = 0
        if self.entity_id in found:
            metadata = found[self.entity_id][1]
            while settled < len(self.replacements) and (
                more := self._correct(instance, metadata, self.replacements[settled:])
            ):
                settled += more
        else:
            settled = bisect_right(
                self.replacements, time.time() - MAX_STATISTICS_WAIT_SECONDS
            )
        if settled:
            instance.hass.loop.call_soon_threadsafe(
                self.on_settled, self.replacements[:settled]
            )

    def _correct(
        self, instance: Recorder, metadata: StatisticMetaData, replacements: list[float]
    ) -> int:
        """Correct the first period that holds values of a new instrument.

        Return the number of replacements that need no further correction.
        """
        hass, unit = instance.hass, metadata["unit_of_measurement"]
        kind = metadata["unit_class"]
        rows = statistics_during_period(
            hass,
            utc_from_timestamp(0),
            None,
            {self.entity_id},
            "5minute",
            {kind: unit} if kind and unit else None,
            {"state", "sum"},
        ).get(self.entity_id, [])
        for before, row in pairwise([StatisticsRow(start=0, end=0), *rows]):
            if row["end"] <= replacements[0] or (total := row["sum"]) is None:
                continue
            samples = list(self._samples(hass, metadata, row, replacements))
            if not samples or not samples[-1].instrument:
                continue
            if (last := before.get("state")) is not None:
                samples.insert(0, CounterSample(0, last))
            if samples[0].instrument != samples[-1].instrument:
                excess = total - (before.get("sum") or 0) - self._growth(samples)
                start = utc_from_timestamp(row["start"])
                adjust_statistics(instance, self.entity_id, start, -excess, unit)  # type: ignore[arg-type]
            return samples[-1].instrument
        return 0

    def _samples(
        self,
        hass: HomeAssistant,
        metadata: StatisticMetaData,
        row: StatisticsRow,
        replacements: list[float],
    ) -> Iterator[CounterSample]:
        """Yield the sensor's values from which a statistics period was compiled."""
        start, end = utc_from_timestamp(row["start"]), utc_from_timestamp(row["end"])
        states = get_significant_states(
            hass,
            start - start.resolution,
            end,
            [self.entity_id],
            significant_changes_only=False,
        )
        converter = UNIT_CLASS_TO_UNIT_CONVERTER.get(metadata["unit_class"] or "")
        for state in states.get(self.entity_id, ()):
            assert isinstance(state, State)
            try:
                value = float(state.state)
            except ValueError:
                continue
            if converter:
                unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
                if unit not in converter.VALID_UNITS:
                    continue
                value = converter.convert(value, unit, metadata["unit_of_measurement"])
            if math.isfinite(value) and not (self.resets and value < 0):
                at = state.last_updated.timestamp()
                yield CounterSample(bisect_right(replacements, at), value)

    def _growth(self, samples: list[CounterSample]) -> float:
        """Add up the increases as the statistics do, but not across a replacement."""
        return sum(
            new.value
            if self.resets and new.value < RESET_RATIO * old.value
            else new.value - old.value
            for old, new in pairwise(samples)
            if old.instrument == new.instrument
        )
