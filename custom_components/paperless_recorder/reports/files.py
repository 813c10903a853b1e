"""Put a report's files into their folder whole, or not at all."""

from collections.abc import AsyncIterator, Buffer
from contextlib import ExitStack, asynccontextmanager, suppress
from io import BufferedWriter, FileIO, TextIOWrapper
from itertools import chain, count
import os
from pathlib import Path
from secrets import token_hex
from typing import override

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError

from ..common.presentation import refusal
from ..const import DOMAIN
from ..record.database import MIN_FREE_BYTES, room_in

KINDS = ("pdf", "csv")
DRAFT = ".part"


class Drafts:
    """A report's files while they are being written, under hidden names.

    All methods block.
    """

    def __init__(self, folder: Path) -> None:
        """Prepare the folder, and delete drafts that a crash has left.

        For that reason, only one report may be built at a time.
        """
        folder.mkdir(parents=True, exist_ok=True)
        for left_by_a_crash in folder.glob(f".*{DRAFT}"):
            left_by_a_crash.unlink()
        self.paths = {kind: folder / f".{token_hex(8)}{DRAFT}" for kind in KINDS}
        self._folder = folder
        self._room = room_in(folder)
        self._sizes: dict[str, int] = {}
        self._check_room()

    @property
    def kinds(self) -> list[str]:
        """Return the kinds of the drafts that have been written, the main one first."""
        return [kind for kind in KINDS if kind in self._sizes]

    def take_room(self, kind: str, size: int) -> None:
        """Count more bytes of a draft. Raise if they would use the disk's reserve."""
        self._sizes[kind] += size
        self._check_room()

    def _check_room(self) -> None:
        if sum(self._sizes.values()) > self._room:
            raise refusal("report_no_room", reserve=MIN_FREE_BYTES // 1_000_000)

    def write(self, kind: str, content: bytes) -> None:
        """Write a draft's whole content."""
        self._sizes[kind] = 0
        self.take_room(kind, len(content))
        self.paths[kind].write_bytes(content)

    def open_text(self, kind: str) -> TextIOWrapper:
        """Return an empty draft to write UTF-8 into."""
        self._sizes[kind] = 0
        raw = _BoundedFile(self, kind)
        return TextIOWrapper(BufferedWriter(raw), encoding="utf-8", newline="")

    def publish(self, stem: str) -> str:
        """Give the drafts a name that no report has, and return that name."""
        for kind in self.kinds:
            with self.paths[kind].open("rb+") as file:
                os.fsync(file.fileno())
        names = chain([stem], (f"{stem}_{number}" for number in count(2)))
        return next(filter(self._publish_as, names))

    def _publish_as(self, name: str) -> bool:
        # Renaming would overwrite, and not every network share has hard links.
        targets = {kind: self._folder / f"{name}.{kind}" for kind in KINDS}
        with suppress(FileExistsError), ExitStack() as undo:
            for target in targets.values():
                target.touch(exist_ok=False)
                undo.callback(target.unlink)
            for kind, target in targets.items():
                if kind in self._sizes:
                    self.paths[kind].replace(target)
                else:
                    target.unlink()  # It only proved that no other report has the name.
            undo.pop_all()
            return True
        return False

    def discard(self) -> None:
        """Delete the drafts that have not been published."""
        for path in self.paths.values():
            path.unlink(missing_ok=True)


class _BoundedFile(FileIO):
    """A draft that takes no more bytes than there is room for."""

    def __init__(self, drafts: Drafts, kind: str) -> None:
        super().__init__(drafts.paths[kind], "w")
        self._drafts, self._kind = drafts, kind

    @override
    def write(self, data: Buffer, /) -> int:
        self._drafts.take_room(self._kind, memoryview(data).nbytes)
        return super().write(data)


@asynccontextmanager
async def async_drafts(hass: HomeAssistant, folder: Path) -> AsyncIterator[Drafts]:
    """Yield a report's drafts. Whatever goes wrong leaves no file behind."""
    try:
        drafts = await hass.async_add_executor_job(Drafts, folder)
        try:
            yield drafts
        finally:
            await hass.async_add_executor_job(drafts.discard)
    except OSError as error:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="report_not_written",
            translation_placeholders={
                "folder": str(folder),
                "cause": error.strerror or str(error),
            },
        ) from error
