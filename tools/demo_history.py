"""Give the demo a past, so that it opens on filled trends."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
import sqlite3
import time
from typing import Protocol

from custom_components.paperless_recorder.instruments.models import FAMILIES
from custom_components.paperless_recorder.instruments.registers.formats import Fault
from custom_components.paperless_recorder.instruments.registers.point import Point

from .largest_model import largest_model

PAST = 86400
STEP = 60


class Twin(Protocol):
    """A simulated instrument that can be set to any moment."""

    def move(self, seconds: float) -> None:
        """Let the process run to this time."""

    def get(self, address: int, count: int) -> list[int]:
        """Return listed registers."""


def _state(twin: Twin, point: Point, decimals: int | None) -> str:
    match value := point.format.decode(twin.get(point.address, point.format.size)):
        case bool():
            return "on" if value else "off"
        case Fault():
            return "unknown"
        case float() if decimals is not None:
            return f"{value:.{decimals}f}"
    return str(value)


def _keep_latest(
    database: sqlite3.Connection, entity_id: str
) -> tuple[int, int, float]:
    """Drop an entity's rows from the set-up, and describe the one that stays."""
    state_id, metadata_id, attributes_id, since = database.execute(
        "SELECT state_id, metadata_id, attributes_id, last_updated_ts FROM states"
        " JOIN states_meta USING (metadata_id) WHERE states_meta.entity_id = ?"
        " ORDER BY state = 'unavailable', state_id DESC",
        [entity_id],
    ).fetchone()
    database.execute(
        "UPDATE states SET old_state_id = NULL WHERE state_id = ?", [state_id]
    )
    database.execute(
        "DELETE FROM states WHERE metadata_id = ? AND state_id != ?",
        [metadata_id, state_id],
    )
    return metadata_id, attributes_id, since


def backfill(
    path: Path,
    model: str,
    twin: Twin,
    age: float,
    entities: dict[str, tuple[str, int | None]],
) -> None:
    """Record what a twin of an instrument of this age would have shown before now.

    `entities` has the entity ID and the decimals for each key.
    """
    points = largest_model(FAMILIES[model]).by_key
    with closing(sqlite3.connect(path, timeout=30)) as database, database:
        kept = {
            points[key]: _keep_latest(database, entity_id)
            for key, (entity_id, _) in entities.items()
            if key in points
        }
        now, shown = time.time(), dict[Point, str]()
        for ago in range(PAST, 0, -STEP):
            twin.move(age - ago)
            for point, (metadata_id, attributes_id, until) in kept.items():
                state = _state(twin, point, entities[point.key][1])
                if now - ago < until and state != shown.get(point):
                    shown[point] = state
                    database.execute(
                        "INSERT INTO states (state, last_updated_ts, metadata_id,"
                        " attributes_id, origin_idx) VALUES (?, ?, ?, ?, 0)",
                        [state, now - ago, metadata_id, attributes_id],
                    )
        began = datetime.fromtimestamp(now - PAST, UTC).strftime("%Y-%m-%d %H:%M:%S.%f")
        database.execute("UPDATE recorder_runs SET start = ?", [began])
