"""Read hourly statistics for the time whose states the recorder has purged."""

from collections.abc import Sequence
import math

from sqlalchemy import select
from sqlalchemy.orm import Session

from homeassistant.components.recorder.db_schema import Statistics, StatisticsMeta

from ...const import SECONDS_PER_HOUR
from ..data_types import HourlyStatistics, Period


def purged_hours(
    session: Session,
    entity_id: str,
    period: Period,
    states_begin: float,
    outages: Sequence[Period],
) -> tuple[str | None, list[HourlyStatistics]]:
    """Return the unit, and the period's whole hours that the states do not cover."""
    meta = session.scalar(
        select(StatisticsMeta).where(StatisticsMeta.statistic_id == entity_id)
    )
    if meta is None or states_begin <= period.start:
        return None, []
    start = Statistics.start_ts
    own = Statistics.metadata_id == meta.id
    first = session.scalar(select(start).where(own).order_by(start).limit(1))
    if first is None or first + SECONDS_PER_HOUR > states_begin:
        return None, []  # The entity is new, and nothing was purged.

    earlier = select(Statistics.sum).where(own, start < period.start)
    total = session.scalar(earlier.order_by(start.desc()).limit(1)) or 0
    last = (
        min(math.ceil(states_begin / SECONDS_PER_HOUR) * SECONDS_PER_HOUR, period.end)
        - SECONDS_PER_HOUR
    )
    rows = select(Statistics).where(own, start.between(period.start, last))
    hours = []
    for row in session.scalars(rows.order_by(start).execution_options(yield_per=1000)):
        assert row.start_ts is not None
        # After a restart, Home Assistant fills these hours with the last state.
        if any(
            o.start <= row.start_ts and row.start_ts + SECONDS_PER_HOUR <= o.end
            for o in outages
        ):
            continue
        if row.mean is not None and row.min is not None and row.max is not None:
            hours.append(HourlyStatistics(row.start_ts, row.min, row.mean, row.max, 0))
        elif row.state is not None and row.sum is not None:
            reading, growth, total = row.state, row.sum - total, row.sum
            hours.append(
                HourlyStatistics(row.start_ts, reading, reading, reading, growth)
            )
    return meta.unit_of_measurement, hours
