"""Find the times in which Home Assistant was not running."""

from datetime import datetime
from itertools import pairwise

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from homeassistant.components.recorder.db_schema import (
    Events,
    RecorderRuns,
    StatisticsShortTerm,
)
from homeassistant.components.recorder.models import process_timestamp

from ...common.internals import calling_internals
from ..data_types import Period
from .states import TIME


def outages(session: Session) -> list[Period]:
    """Return the times between the recorder's runs, in order."""
    found = []
    runs = session.scalars(select(RecorderRuns).order_by(RecorderRuns.start)).all()
    for run, following in pairwise(runs):
        began = _timestamp(run.start)
        restart = _timestamp(following.start)
        if run.end is None or run.closed_incorrect:
            # The recorder ends a run that crashed only at the next start.
            stop = _last_sign_of_life(session, Period(began, restart))
        else:
            stop = _timestamp(run.end)
        found.append(Period(min(stop, restart), restart))
    return found


def _timestamp(stored: datetime) -> float:
    with calling_internals():
        return process_timestamp(stored).timestamp()


def _last_sign_of_life(session: Session, run: Period) -> float:
    """Return the time of the last row that the recorder wrote before a crash."""
    # While all values are steady, statistics are still compiled every five minutes.
    compiled = StatisticsShortTerm
    signs = (
        select(func.max(TIME)).where(run.end > TIME),
        select(func.max(Events.time_fired_ts)).where(Events.time_fired_ts < run.end),
        select(compiled.created_ts)
        .where(compiled.start_ts < run.end, compiled.created_ts < run.end)
        .order_by(compiled.start_ts.desc())
        .limit(1),
    )
    return max(run.start, *(session.scalar(sign) or 0 for sign in signs))
