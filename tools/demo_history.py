"""Give the demo a past, so that it opens on filled trends."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
import sqlite3
import time

from custom_components.paperless_recorder.instruments.models import FAMILIES
from custom_components.paperless_recorder.instruments.point import CHANNELS
from simulator.instrument import Instrument

from .largest_model import largest_model

PAST = 3600
STEP = 5


def backfill(
    database: Path, model: str, twin: Instrument, age: float, entities: dict[str, str]
) -> None:
    """Record what a twin of an instrument of this age would have shown before now.

    `entities` has the entity IDs by key. Their rows of the set-up are replaced.
    """
    points = [
        point
        for point in largest_model(FAMILIES[model]).points
        if point.kind in CHANNELS and point.key in entities
    ]
    with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        latest = {
            point: connection.execute(
                "SELECT state_id, metadata_id, attributes_id, last_updated_ts"
                " FROM states JOIN states_meta USING (metadata_id)"
                " WHERE states_meta.entity_id = ?"
                " AND state != 'unavailable' ORDER BY state_id DESC",
                [entities[point.key]],
            ).fetchone()
            for point in points
        }
        now = time.time()
        for state_id, metadata_id, *_ in latest.values():
            connection.execute(
                "DELETE FROM states WHERE metadata_id = ? AND state_id < ?",
                [metadata_id, state_id],
            )
            connection.execute(
                "UPDATE states SET old_state_id = NULL WHERE state_id = ?", [state_id]
            )
        for ago in range(PAST, 0, -STEP):
            twin.move(age - ago)
            for point, (_, metadata_id, attributes_id, until) in latest.items():
                value = point.format.decode(twin.get(point.address, point.format.size))
                if now - ago < until:
                    connection.execute(
                        "INSERT INTO states (state, last_updated_ts, metadata_id,"
                        " attributes_id, origin_idx) VALUES (?, ?, ?, ?, 0)",
                        [str(value), now - ago, metadata_id, attributes_id],
                    )
        began = datetime.fromtimestamp(now - PAST, UTC).strftime("%Y-%m-%d %H:%M:%S.%f")
        connection.execute("UPDATE recorder_runs SET start = ?", [began])
