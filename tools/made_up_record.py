"""Fill a record with a made-up past, through the code that records a real one.

Do it while no Home Assistant has the file open, and before the instrument's first poll.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
import random

from custom_components.paperless_recorder.const import (
    DEFAULT_KEEP_DAYS,
    DOMAIN,
    SECONDS_PER_DAY,
)
from custom_components.paperless_recorder.record.blocks import Block, group, pack
from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.encoding import seal, unseal
from custom_components.paperless_recorder.record.journal import JournalEntry
from custom_components.paperless_recorder.record.packing import (
    pack_integers,
    unpack_integers,
)
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.recording import (
    Chunk,
    RecordedValue,
    Recording,
)
from custom_components.paperless_recorder.record.segment import STOPPED
from custom_components.paperless_recorder.record.summary import SUMMARY_LAYOUT, Summary


@dataclass(frozen=True)
class Story:
    """What happened to one instrument. Times are seconds since 1970."""

    name: str
    """Its serial number or, if it has none, its entry's ID."""
    poll: Callable[[float], Mapping[str, RecordedValue] | str]
    """Gives what each point shows at a time, or the reason why there is a gap."""
    journal: Iterable[JournalEntry] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    """The units that the instrument itself tells."""
    scan_interval: float = 5
    jitter: float = 0.04
    """By up to how many seconds a poll is late."""


def record_in(config: Path | str) -> Path:
    """Return where the record of a configuration folder lies."""
    return Path(config, DOMAIN, "record.db")


def fill(path: Path, story: Story, start: float, end: float) -> None:
    """Record a story. It ends as if Home Assistant had been stopped."""
    with closing(Database(path)) as database:
        for chunks in _days(story, start, end):
            seconds = (chunks[-1]["until"] - chunks[0]["start"]) / 1000
            database.write(
                {story.name: PendingWrites(DEFAULT_KEEP_DAYS, [*chunks])}, seconds
            )
        database.write({story.name: PendingWrites(entries=list(story.journal))}, 0)


def fill_with_one_day(path: Path, story: Story, start: int, days: int) -> None:
    """Record a story's first day over and over, which spares packing the others."""
    chunks = [
        chunk for day in _days(story, start, start + SECONDS_PER_DAY) for chunk in day
    ]
    chunks[0]["start"] = start * 1000
    chunks[-1] |= {"until": (start + SECONDS_PER_DAY) * 1000, "ended": None}
    blocks = list(map(pack, group(chunks)))
    with closing(Database(path)) as database:
        with database.transaction() as transaction:
            instrument = transaction.instrument(story.name)
            for day, block in product(range(days), blocks):
                transaction.add_block(instrument, _later(block, day * SECONDS_PER_DAY))
        database.write({story.name: PendingWrites(entries=list(story.journal))}, 0)


def _days(story: Story, start: float, end: float) -> Iterator[list[Chunk]]:
    """Yield the chunks, about a day's at a time."""
    recording, chance = Recording(story.scan_interval), random.Random(0)
    shown: dict[str, RecordedValue] = {}
    taken = start
    for number in range(int((end - start) / story.scan_interval)):
        time = start + number * story.scan_interval + chance.uniform(0, story.jitter)
        if isinstance(polled := story.poll(time), str):
            recording.end(time, polled)
            continue
        changes = {
            key: value
            for key, value in polled.items()
            if key not in shown or shown[key] != value
        }
        shown |= changes
        recording.note(time, changes, story.units, polled=True)
        if time - taken >= SECONDS_PER_DAY:
            taken = time
            yield recording.take()
    recording.end(end, STOPPED)
    if chunks := recording.take():
        yield chunks


def _later(block: Block, seconds: int) -> Block:
    def moved(packed: bytes) -> bytes:
        summary = Summary.unpack(unseal(packed))
        summary = summary._replace(
            start=summary.start + seconds,
            until=summary.until + seconds,
            low_time=summary.low_time + seconds,
            high_time=summary.high_time + seconds,
        )
        return seal(summary.pack() + unseal(packed)[SUMMARY_LAYOUT.size :])

    by, moments = seconds * 1000, unpack_integers(unseal(block.moments))
    return replace(
        block,
        start=block.start + by,
        until=block.until + by,
        moments=seal(pack_integers([each + by for each in moments])),
        series=[replace(each, summary=moved(each.summary)) for each in block.series],
    )
