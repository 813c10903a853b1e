"""Convert a record of any size to the format that 1.2.0 wrote."""

from contextlib import closing
import json
from pathlib import Path
import sqlite3
import zlib

RELEASED = Path(__file__).parents[1] / "released" / "1.2.0" / "record.db"


def to_version_1(path):
    """Rewrite a record in place, with the schema of 1.2.0's released file."""
    source = path.rename(path.with_name("version_2.db"))
    with closing(sqlite3.connect(f"{RELEASED.as_uri()}?immutable=1", uri=True)) as old:
        find = "SELECT type, name, sql FROM sqlite_schema WHERE sql IS NOT NULL"
        schema = old.execute(find).fetchall()
    with closing(sqlite3.connect(path, isolation_level=None)) as file:
        file.executescript("PRAGMA page_size = 16384; PRAGMA auto_vacuum = INCREMENTAL")
        file.execute("ATTACH ? AS new", [str(source)])
        for kind, name, sql in schema:
            file.execute(sql)
            if kind == "table":
                info = file.execute(f"PRAGMA main.table_info({name})")
                columns = ", ".join(row[1] for row in info)
                file.execute(
                    f"INSERT INTO main.{name} SELECT {columns} FROM new.{name}"
                )
        for row, sealed in file.execute("SELECT id, piece FROM pieces").fetchall():
            chunk = json.loads(sealed[:-4])
            del chunk["place"]
            data = json.dumps(chunk).encode()
            data += zlib.crc32(data).to_bytes(4, "little")
            file.execute("UPDATE pieces SET piece = ? WHERE id = ?", [data, row])
        file.execute("DETACH new")
        file.executescript("PRAGMA user_version = 1; PRAGMA journal_mode = WAL")
    source.unlink()
