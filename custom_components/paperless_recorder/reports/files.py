"""Put a report's files into their folder whole, or not at all."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
import os
from pathlib import Path
from secrets import token_hex

KINDS = ("pdf", "csv")
DRAFT = ".part"


@dataclass
class Drafts:
    """Hidden files that become the report."""

    paths: dict[str, Path]
    """By their kind. One that will not be written is taken out."""
    name: str = field(init=False)
    """What the files are called in the end, without their suffixes."""


@contextmanager
def drafting(folder: Path, stem: str) -> Iterator[Drafts]:
    """Give the drafts a name that no file has, if all goes well. One at a time."""
    folder.mkdir(parents=True, exist_ok=True)
    for left_by_a_crash in folder.glob(f".*{DRAFT}"):
        left_by_a_crash.unlink()
    drafts = Drafts({kind: folder / f".{token_hex(8)}{DRAFT}" for kind in KINDS})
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
