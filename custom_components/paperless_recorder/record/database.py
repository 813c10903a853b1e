"""Open, write and purge the record's SQLite file. This is blocking I/O."""

from collections.abc import Container, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
import errno
import logging
from pathlib import Path
import shutil
import sqlite3
import threading

from .files import RecordFiles
from .journal import JournalEntry
from .migration import migrate, migrate_copy
from .pending import PendingWrites
from .schema import InstrumentRow, create_tables, format_version
from .transaction import Transaction

_LOGGER = logging.getLogger(__name__)

MIN_FREE_BYTES = 500_000_000
"""The bytes that are left free on a disk, for Home Assistant's own needs."""
MAX_BLOCKS_PER_PURGE = 500
# The time-out is short, since Home Assistant's start and stop wait for a commit.
BUSY_TIMEOUT_SECONDS = 1
WRITE_ERROR_CODES = (
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_IOERR,
)


def room_in(folder: Path) -> int:
    """Return how many bytes may be written to a folder; negative on a full disk."""
    return shutil.disk_usage(folder).free - MIN_FREE_BYTES


def open_snapshot(path: Path) -> sqlite3.Connection | None:
    """Open a read-only snapshot of a record. Return None if it is missing or empty."""
    if not path.exists():
        return None
    try:
        return _open_snapshot(path, "mode=ro")
    except sqlite3.OperationalError as error:
        # Even a reader creates log files, unless the database is declared immutable.
        log = Path(f"{path}-wal")
        if getattr(error, "sqlite_errorcode", 0) & 0xFF not in WRITE_ERROR_CODES or (
            log.exists() and log.stat().st_size
        ):
            raise
        return _open_snapshot(path, "immutable=1")


def _open_snapshot(path: Path, option: str) -> sqlite3.Connection | None:
    uri = f"{path.absolute().as_uri()}?{option}"
    file = sqlite3.connect(
        uri, timeout=BUSY_TIMEOUT_SECONDS, uri=True, check_same_thread=False
    )
    with ExitStack() as unless_used:
        unless_used.callback(file.close)
        file.execute("PRAGMA temp_store = MEMORY")
        file.execute("BEGIN")
        if not (version := format_version(file)):
            return None
        if version == 1:
            migrate_copy(file)
        unless_used.pop_all()
    return file


class Database:
    """Opens the record's file when it is needed, and again after any failure."""

    def __init__(self, path: Path) -> None:
        """Remember the path of the file, without opening it."""
        self.path = path
        self.files = RecordFiles(path)
        self.files_begun = 0
        self.instruments: list[InstrumentRow] = []
        """The instruments as of the last commit."""
        self.lock = threading.RLock()
        """Guards the connection, since a thread can outlive its cancelled task."""
        self._connection: sqlite3.Connection | None = None
        self._rules: dict[str, dict[tuple[str, str | None], JournalEntry]] = {}
        """The rules in force by instrument, which a new or salvaged file can lack."""
        self._rules_in_file: set[str] = set()

    def close(self) -> None:
        """Close the file, which merges its write-ahead log into it."""
        with self.lock, suppress(sqlite3.Error):
            connection, self._connection = self._connection, None
            self._rules_in_file.clear()
            if connection:
                connection.close()

    def size(self) -> int:
        """Return the size of the file and its log in bytes."""
        return self.files.size()

    def open(self) -> sqlite3.Connection:
        """Return the connection. The file is made or migrated if need be."""
        with self.lock:
            return self._open()

    def _open(self) -> sqlite3.Connection:
        if self._connection and not self.path.exists():
            self.close()
        if self._connection is None:
            self.files.prepare()
            self._connection = connection = sqlite3.connect(
                self.path,
                timeout=BUSY_TIMEOUT_SECONDS,
                isolation_level="IMMEDIATE",
                check_same_thread=False,
            )
            with ExitStack() as on_failure:
                on_failure.callback(self.close)
                version = format_version(connection)
                connection.execute("PRAGMA synchronous = FULL")
                connection.execute("PRAGMA wal_autocheckpoint = 64")
                connection.execute("PRAGMA journal_size_limit = 2000000")
                if not version:
                    create_tables(connection)
                    self.files_begun += 1
                elif version == 1:
                    _LOGGER.info("Migrating %s to its new format", self.path)
                    migrate(connection)
                connection.execute("PRAGMA journal_mode = WAL")
                on_failure.pop_all()
        return self._connection

    @contextmanager
    def transaction(self, seconds: float = 0) -> Iterator[Transaction]:
        """Run a transaction. `seconds` is the running time since the previous one."""
        with self.lock, self._open() as connection:
            connection.execute("BEGIN IMMEDIATE")
            transaction = Transaction(connection, seconds)
            yield transaction
            transaction.save()
        self.instruments = transaction.instruments

    def write(self, pending: Mapping[str, PendingWrites], seconds: float) -> None:
        """Commit each instrument's pending writes, or raise if the disk is full."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if room_in(self.path.parent) < 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        with self.transaction(seconds) as transaction:
            for name, writes in pending.items():
                formerly = writes.formerly[-1] if writes.formerly else None
                row = transaction.instrument(name, formerly, writes.keep_days)
                if name not in self._rules_in_file:
                    rules = self._rules.get(formerly or name, {})
                    transaction.add_polls(row, rules.values())
                transaction.add_polls(row, writes.polls)
                for entry in writes.entries:
                    transaction.add_entry(row, entry)
        for name, writes in pending.items():
            rules = self._rules.pop((name, *writes.formerly)[-1], {})
            self._rules[name] = rules | {
                each.subject: each
                for each in writes.polls
                if isinstance(each, JournalEntry)
            }
            self._rules_in_file.add(name)

    def purge(
        self,
        recording: Container[str],
        seconds: float,
        keep_days: Mapping[str, int] | None = None,
    ) -> bool:
        """Delete a batch of expired rows, and return whether more remain."""
        if not self.path.exists():
            return False
        more = False
        with self.transaction(seconds) as transaction:
            for row in transaction.instruments:
                # A full disk refuses commits, but a lower `keep_days` must free space.
                if keep_days and row.name and row.name in keep_days:
                    transaction.instrument(row.name, keep_days=keep_days[row.name])
                if row.name not in recording:
                    # A killed process can leave chunks that no later poll will pack.
                    transaction.pack_chunks(row)
                more |= transaction.purge(row, MAX_BLOCKS_PER_PURGE)
        # Only a checkpoint gives the space back to the disk.
        self.open().executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint")
        return more
