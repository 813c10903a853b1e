"""When Home Assistant was not running, and when a signal was last on."""

from dataclasses import dataclass
from itertools import pairwise

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from homeassistant.components.recorder.db_schema import (
    Events,
    RecorderRuns,
    States,
    StatisticsShortTerm,
)
from homeassistant.components.recorder.models import process_timestamp
from homeassistant.const import STATE_OFF, STATE_ON

from ..order import Period
from .states import TIME, metadata_id

# Not every database takes infinity.
FAR_FUTURE = 1e12


def outages(session: Session) -> list[Period]:
    """Return the times between the recorder's runs, in order."""
    found = []
    runs = session.scalars(select(RecorderRuns).order_by(RecorderRuns.start)).all()
    for run, following in pairwise(runs):
        began = process_timestamp(run.start).timestamp()
        restart = process_timestamp(following.start).timestamp()
        if run.end is None or run.closed_incorrect:
            # The recorder ends a run that crashed only at the next start.
            stop = _last_sign_of_life(session, Period(began, restart))
        else:
            stop = process_timestamp(run.end).timestamp()
        found.append(Period(min(stop, restart), restart))
    return found


def _last_sign_of_life(session: Session, run: Period) -> float:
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


@dataclass(frozen=True)
class LastOn:
    """The last time in which a signal was on."""

    start: float
    end: float | None
    start_seen: bool
    """Whether history still has the "off" before it."""


def last_on(session: Session, entity_id: str, *, ended: bool) -> LastOn | None:
    """Return it. Only "off" ends it, so a restart or an outage does not."""
    own = States.metadata_id == metadata_id(session, entity_id)

    def find(
        state: str, *, before: float | None = None, after: float = 0
    ) -> float | None:
        rows = select(TIME).where(own, States.state == state)
        if before is None:
            return session.scalar(rows.where(after < TIME).order_by(TIME).limit(1))
        return session.scalar(rows.where(before > TIME).order_by(TIME.desc()).limit(1))

    latest = find(STATE_OFF, before=FAR_FUTURE) if ended else FAR_FUTURE
    if latest is None or (on := find(STATE_ON, before=latest)) is None:
        return None
    off = find(STATE_OFF, before=on)
    start = find(STATE_ON, after=off or 0) or on
    return LastOn(start, find(STATE_OFF, after=on), start_seen=off is not None)
