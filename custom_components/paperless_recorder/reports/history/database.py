"""Open a session on the database of Home Assistant's recorder."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from sqlalchemy.orm import Session

from homeassistant.components.recorder import get_instance
from homeassistant.components.recorder.tasks import SynchronizeTask
from homeassistant.core import HomeAssistant

from ...common.internals import calling_internals
from ...const import SECONDS_PER_HOUR
from ...record.segment import NO_DATA, Segment
from ..data_types import HourlyStatistics, Period
from .periods import outages
from .states import StateHistory
from .statistics import purged_hours

# The recorder's queue stands still while its database is down or being migrated.
COMMIT_TIMEOUT_SECONDS = 60


class RecorderDatabase:
    """The recorder's states, and its hourly statistics where states were purged."""

    def __init__(self, hass: HomeAssistant, session: Session) -> None:
        """Find out when Home Assistant was not running."""
        self._session = session
        self._live = hass.states.get
        self.outages = outages(session)

    def _states(self, period: Period) -> StateHistory:
        return StateHistory(
            self._session, period, [each.start for each in self.outages], self._live
        )

    def count(self, entity_id: str, period: Period, at_most: int) -> int:
        """Return how many states an entity has in the period."""
        return self._states(period).count(entity_id, at_most)

    def segments(
        self, entity_id: str, period: Period
    ) -> Iterator[Segment | HourlyStatistics]:
        """Yield an entity's statistics, states and gaps for the whole period."""
        states, start = self._states(period), period.start
        unit, hours = purged_hours(
            self._session, entity_id, period, states.begins(entity_id), self.outages
        )
        for hour in hours:
            if hour.start > start:
                yield Segment.gap(start, NO_DATA, hour.start)
            yield replace(hour, unit=unit)
            start = hour.start + SECONDS_PER_HOUR
        if start < period.end:
            yield from states.segments(entity_id, start)


async def async_with_database[T](
    hass: HomeAssistant, work: Callable[[RecorderDatabase], T]
) -> T:
    """Run `work` in a thread of the recorder, once that has committed all states."""
    # `async_block_till_done` overlooks the event that the recorder has in hand.
    committed: asyncio.Future[None] = hass.loop.create_future()
    with calling_internals():
        recorder = get_instance(hass)
        recorder.queue_task(SynchronizeTask(committed))
    with suppress(TimeoutError):
        await asyncio.wait_for(asyncio.shield(committed), COMMIT_TIMEOUT_SECONDS)

    def run() -> T:
        # `session_scope` would log a full disk as a failed query.
        with calling_internals():
            session = recorder.get_session()
        with session:
            return work(RecorderDatabase(hass, session))

    with calling_internals():
        result = recorder.async_add_executor_job(run)
    return await result
