"""The files in the record's folder, and how a salvaged one takes the record's place.

A damaged record becomes `damaged_N.db`, and stays. While its past has not been salvaged
yet, an empty `damaged_N.pending` lies beside it. The salvage writes `damaged_N.part`,
and renames that to `damaged_N.salvaged` once it holds everything. From then on a kill
changes nothing: whoever opens the record next completes the exchange.
"""

from contextlib import suppress
import os
from pathlib import Path

PENDING, DRAFT, SALVAGED = ".pending", ".part", ".salvaged"


def _with_logs(path: Path) -> list[Path]:
    return [Path(f"{path}{suffix}") for suffix in ("", "-wal", "-shm")]


def _number(path: Path) -> int:
    digits = path.stem.removeprefix("damaged_")
    return int(digits) if digits.isdecimal() else 0


def _sync(path: Path) -> None:
    """Flush a file's contents, or a folder's entries, to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def size_of(path: Path) -> int:
    """Return the bytes that a database and its log take."""
    total = 0
    for each in _with_logs(path):
        with suppress(OSError):
            total += each.stat().st_size
    return total


class RecordFiles:
    """The record's file and the damaged files before it. The methods block."""

    def __init__(self, path: Path) -> None:
        """Remember the path of the record's current file."""
        self.path = path
        self.folder = path.parent

    def size(self) -> int:
        """Return the size of the current file and its log in bytes."""
        return size_of(self.path)

    def prepare(self) -> None:
        """Create the folder, and complete an interrupted exchange of files."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for salvaged in self.folder.glob(f"damaged_*{SALVAGED}"):
            salvaged.with_suffix(PENDING).unlink(missing_ok=True)
            for log in _with_logs(self.path)[1:]:
                log.unlink(missing_ok=True)
            _sync(self.folder)
            salvaged.replace(self.path)
            _sync(self.folder)

    def unsalvaged(self) -> list[Path]:
        """Return the damaged files whose past the record lacks, the oldest first."""
        markers = self.folder.glob(f"damaged_*{PENDING}")
        files = (marker.with_suffix(".db") for marker in markers)
        return sorted((each for each in files if each.exists()), key=_number)

    def set_aside(self) -> Path:
        """Rename the closed record to `damaged_N.db`, and return that path."""
        last = max(map(_number, self.folder.glob("damaged_*")), default=0)
        target = self.folder / f"damaged_{last + 1}.db"
        target.with_suffix(PENDING).touch()
        for old, new in zip(_with_logs(self.path), _with_logs(target), strict=True):
            with suppress(FileNotFoundError):
                old.rename(new)
        _sync(self.folder)
        return target

    def discard_draft(self, damaged: Path) -> None:
        """Delete what an unfinished salvage has written."""
        with suppress(OSError):
            damaged.with_suffix(DRAFT).unlink()

    def take_salvaged(self, damaged: Path) -> None:
        """Put a damaged file's complete draft in place of the closed record."""
        draft = damaged.with_suffix(DRAFT)
        _sync(draft)
        draft.rename(damaged.with_suffix(SALVAGED))
        _sync(self.folder)
        self.prepare()
