"""The made-up past of the demo and the benchmark reads back as it was written."""

from contextlib import closing

from custom_components.paperless_recorder.const import SECONDS_PER_DAY
from custom_components.paperless_recorder.record.journal import JournalEntry
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.reader import open_reader
from tools.made_up_record import Story, fill, fill_with_one_day, record_in

START = 20_000 * SECONDS_PER_DAY


def minutes(time):
    return {"level": (time - START) % SECONDS_PER_DAY // 60}


def read(path, end):
    with closing(open_reader(path, "S", PendingWrites())) as reader:
        reader.want({"level"})
        span = reader.span(START, end)
        parts = [part.open() for part in reader.segments(span, "level")]
        states = {
            time: state
            for part in parts
            for time, state in zip(part.times, part.states, strict=True)
        }
        gaps = [(gap.times[0], gap.until, gap.status) for gap in span.gaps]
        return states, gaps, reader.journal("note")


def test_story_with_a_gap_and_a_journal(tmp_path):
    def poll(time):
        return "unavailable" if 600 <= time - START < 900 else minutes(time)

    entry, path = JournalEntry(START + 5, "note", None, {"a": 1}), record_in(tmp_path)
    story = Story("S", poll, [entry], scan_interval=60, jitter=0)
    fill(path, story, START, START + 2 * SECONDS_PER_DAY)
    states, gaps, journal = read(path, START + 2 * SECONDS_PER_DAY)
    assert gaps == [(START + 600, START + 900, "unavailable")]
    assert (states[START + SECONDS_PER_DAY + 120], journal) == ("2.0", [entry])


def test_repeated_day_reads_like_recorded_ones(tmp_path):
    story, end = (
        Story("S", minutes, scan_interval=60, jitter=0),
        START + 3 * SECONDS_PER_DAY,
    )
    fill(tmp_path / "all.db", story, START, end)
    fill_with_one_day(tmp_path / "one.db", story, START, 3)
    assert read(tmp_path / "one.db", end) == read(tmp_path / "all.db", end)
