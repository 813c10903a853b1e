"""Put a report's files into their folder whole, or not at all."""

from collections.abc import Buffer, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from io import BufferedWriter, FileIO, TextIOWrapper
from itertools import count
import os
from pathlib import Path
from secrets import token_hex
from typing import override

from ..common.presentation import refusal
from ..record.database import RESERVE, room_in

KINDS = ("pdf", "csv")
DRAFT = ".part"


@dataclass
class Drafts:
    """Hidden files that become the report."""

    paths: dict[str, Path]
    """By their kind. One that will not be written is taken out."""
    room: int
    """The bytes that they may still take."""
    name: str = field(init=False)
    """What the files are called in the end, without their suffixes."""

    def take_room(self, size: int) -> None:
        """Raise if these bytes would take from what a disk must keep free."""
        self.room -= size
        if self.room < 0:
            raise refusal("report_no_room", reserve=RESERVE // 1_000_000)

    def write(self, kind: str, content: bytes) -> None:
        """Write a draft at once."""
        self.take_room(len(content))
        self.paths[kind].write_bytes(content)

    def open_text(self, kind: str) -> TextIOWrapper:
        """Return a draft to write UTF-8 into."""
        raw = _BoundedFile(self, kind)
        return TextIOWrapper(BufferedWriter(raw), encoding="utf-8", newline="")


class _BoundedFile(FileIO):
    """A draft that takes no more bytes than there is room for."""

    def __init__(self, drafts: Drafts, kind: str) -> None:
        super().__init__(drafts.paths[kind], "w")
        self._drafts = drafts

    @override
    def write(self, data: Buffer, /) -> int:
        self._drafts.take_room(memoryview(data).nbytes)
        return super().write(data)


@contextmanager
def drafting(folder: Path, stem: str) -> Iterator[Drafts]:
    """Give the drafts a name that no file has, if all goes well. One at a time."""
    folder.mkdir(parents=True, exist_ok=True)
    for left_by_a_crash in folder.glob(f".*{DRAFT}"):
        left_by_a_crash.unlink()
    paths = {kind: folder / f".{token_hex(8)}{DRAFT}" for kind in KINDS}
    drafts = Drafts(paths, room_in(folder))
    drafts.take_room(0)
    try:
        yield drafts
        for path in drafts.paths.values():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        for number in count(1):
            drafts.name = stem if number == 1 else f"{stem}_{number}"
            with suppress(FileExistsError):
                _publish(drafts, folder)
                return
    finally:
        for path in drafts.paths.values():
            path.unlink(missing_ok=True)


def _publish(drafts: Drafts, folder: Path) -> None:
    # Renaming would overwrite, and not every network share has hard links.
    targets = {kind: folder / f"{drafts.name}.{kind}" for kind in KINDS}
    with ExitStack() as undo:
        for target in targets.values():
            target.touch(exist_ok=False)
            undo.callback(target.unlink)
        for kind, target in targets.items():
            if draft := drafts.paths.get(kind):
                draft.replace(target)
            else:
                target.unlink()  # It only proved that no other report has the name.
        undo.pop_all()
