"""Read an entity's states from the recorder's tables, in chunks of a bounded size.

Home Assistant's history functions return a whole period at once, and do not say when
Home Assistant was not running.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, groupby, pairwise
from operator import countOf
from typing import Any, NamedTuple

from sqlalchemy import Executable, func, select
from sqlalchemy.orm import Session

from homeassistant.components.recorder.db_schema import (
    StateAttributes,
    States,
    StatesMeta,
)
from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import State
from homeassistant.util.json import json_loads_object

from ...const import ATTR_ERROR
from ...record.segment import NO_DATA, OK, STOPPED, Segment
from ..data_types import Period

CHUNK = 10_000

WITHOUT_VALUE = {
    STATE_UNKNOWN: STATE_UNKNOWN,
    STATE_UNAVAILABLE: STATE_UNAVAILABLE,
    None: STATE_UNAVAILABLE,  # The entity was removed or disabled.
}
TIME = States.last_updated_ts


class _Rows(NamedTuple):
    """Rows as columns.

    Thousands of live tuples would set off full garbage collections, which stop the
    event loop too.
    """

    times: list[float]
    states: list[Any]
    attribute_ids: list[int | None]


class StateHistory:
    """The states that Home Assistant's recorder holds for one period."""

    def __init__(
        self,
        session: Session,
        period: Period,
        stops: Sequence[float],
        live: Callable[[str], State | None],
    ) -> None:
        """Take the moments at which Home Assistant stopped, in order."""
        self._session = session
        self._period = period
        self._stops = stops
        self._live = live
        self._attributes = lru_cache(256)(self._read_attributes)

    def count(self, entity_id: str, at_most: int) -> int:
        """Return how many rows an entity has in the period."""
        rows = select(TIME).where(
            States.metadata_id == metadata_id(self._session, entity_id),
            self._period.start < TIME,
            self._period.end > TIME,
        )
        counted = select(func.count()).select_from(rows.limit(at_most).subquery())
        return self._session.scalar(counted) or 0

    def begins(self, entity_id: str) -> float:
        """Return the first moment of the period at which an entity has a state."""
        number, period = metadata_id(self._session, entity_id), self._period
        first = self._session.scalar(
            select(func.min(TIME)).where(States.metadata_id == number)
        )
        if first is None and (steady := self._steady(entity_id, number)):
            first = steady.times[0]
        return min(max(first or period.end, period.start), period.end)

    def segments(self, entity_id: str, start: float | None = None) -> Iterator[Segment]:
        """Yield an entity's states and gaps, from `start` to the period's end."""
        start = self._period.start if start is None else start
        held = None
        for segment in self._open_ended(entity_id, start):
            if held:
                held.until = segment.times[0]
                yield held
            held = segment
        assert held is not None
        held.until = self._period.end
        yield held

    def _open_ended(self, entity_id: str, start: float) -> Iterator[Segment]:
        number, end = metadata_id(self._session, entity_id), self._period.end
        before = self._before(number, start) or self._steady(entity_id, number)
        if before is None or before.times[0] > start:
            yield Segment.gap(start, NO_DATA)
            if before:
                yield before
                return
        elif bisect_left(self._stops, before.times[0]) < bisect_left(
            self._stops, start
        ):
            yield Segment.gap(start, STOPPED)
        else:
            yield Segment([start], before.states, before.status, before.unit)

        stops = [stop for stop in self._stops if start <= stop < end]
        for index, (after, up_to) in enumerate(pairwise([start, *stops, end])):
            if index:
                yield Segment.gap(after, STOPPED)
            for rows in self._chunks(number, after, up_to, CHUNK):
                yield from self._split(rows)

    def _steady(self, entity_id: str, number: int) -> Segment | None:
        """Return a state that has lasted so long that its row was purged."""
        state = self._live(entity_id)
        if (
            state is None
            or (since := state.last_updated_timestamp) >= self._period.end
            or self._before(number, self._period.end)
        ):
            return None
        status = _status(WITHOUT_VALUE.get(state.state), state.attributes)
        return _segment([since], [state.state], status, state.attributes)

    def _before(self, number: int, time: float) -> Segment | None:
        latest = (
            select(TIME, States.state, States.attributes_id)
            .where(States.metadata_id == number, time >= TIME)
            .order_by(TIME.desc(), States.state_id.desc())
        )
        rows = self._fetch(latest.limit(1))
        return next(self._split(rows), None)

    def _fetch(self, query: Executable) -> _Rows:
        with self._session.connection().execute(query) as result:
            # The driver's own tuples take half the time of SQLAlchemy's rows.
            cells = list(chain.from_iterable(iter(result.cursor.fetchone, None)))
        return _Rows(cells[0::3], cells[1::3], cells[2::3])

    def _chunks(
        self, number: int, after: float, up_to: float, size: int
    ) -> Iterator[_Rows]:
        last = up_to > TIME if up_to == self._period.end else up_to >= TIME
        rows = (
            select(TIME, States.state, States.attributes_id)
            .where(States.metadata_id == number, last)
            .order_by(TIME, States.state_id)
            .limit(size)
        )
        page, ties = rows.where(after < TIME), 0
        while True:
            chunk = self._fetch(page)
            yield chunk
            if len(chunk.times) < size:
                return
            time = chunk.times[-1]
            tied = size - bisect_left(chunk.times, time)
            ties, after = tied + ties * (time == after), time
            page = rows.where(time <= TIME).offset(ties)

    def _split(self, rows: _Rows) -> Iterator[Segment]:
        times, states, attribute_ids = rows
        kinds = zip(attribute_ids, map(WITHOUT_VALUE.get, states), strict=True)
        at = 0
        for (attributes_id, missing), group in groupby(kinds):
            part = slice(at, at := at + countOf(group, (attributes_id, missing)))
            attributes = self._attributes(attributes_id)
            yield _segment(
                times[part], states[part], _status(missing, attributes), attributes
            )

    def _read_attributes(self, attributes_id: int | None) -> Mapping[str, Any]:
        text = self._session.scalar(
            select(StateAttributes.shared_attrs).where(
                StateAttributes.attributes_id == attributes_id
            )
        )
        return json_loads_object(text) if text else {}


def _segment(
    times: Sequence[float],
    states: Sequence[str],
    status: str,
    attributes: Mapping[str, Any],
) -> Segment:
    if "full_text" in attributes:
        states = [attributes["full_text"]] * len(states)
    return Segment(times, states, status, attributes.get(ATTR_UNIT_OF_MEASUREMENT))


def _status(missing: str | None, attributes: Mapping[str, Any]) -> str:
    if missing == STATE_UNKNOWN:
        return str(attributes.get(ATTR_ERROR, missing))
    return missing or OK


def metadata_id(session: Session, entity_id: str) -> int:
    """Return the ID that an entity's rows have, or -1 if there are none."""
    number = select(StatesMeta.metadata_id).where(StatesMeta.entity_id == entity_id)
    return session.scalar(number) or -1
