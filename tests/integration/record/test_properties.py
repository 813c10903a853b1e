"""Random polls, kills and clock changes read back like a plain list of the polls."""

from collections import Counter
from contextlib import closing
from itertools import pairwise
import math
import random
import struct

import pytest

from custom_components.paperless_recorder.record.database import Database
from custom_components.paperless_recorder.record.journal import JournalEntry
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.reader import open_reader
from custom_components.paperless_recorder.record.recording import Recording
from custom_components.paperless_recorder.record.segment import Packed

MILLISECONDS_PER_HOUR = 3_600_000
# Times go in steps that a float holds exactly.
STEP_MILLISECONDS = 125


def single(value):
    """Return the shortest decimal with the same 32 bits, as an entity shows it."""
    bits = struct.pack("f", value)
    exact = struct.unpack("f", bits)[0]
    decimals = (float(f"{exact:.{digits}g}") for digits in range(1, 10))
    return next(each for each in decimals if struct.pack("f", each) == bits)


VALUES = {
    "single": lambda r: single(r.gauss(20, 3)),
    "double": lambda r: r.gauss(0, 1e6),
    "integer": lambda r: r.randrange(-(2**32), 2**32),
    "rounded": lambda r: round(r.gauss(0, 0.2), 1),
    "huge": lambda r: r.choice([1e300, -1e300, 3.3e38, 5e-324, 2**53, -0.0, 1.5]),
    "huge_whole": lambda r: round(single(r.uniform(-1e30, 1e30))),
    "text": lambda r: r.choice(["", "LOT-1", 'Süd "2"\n', "12"]),
    "signal": lambda r: r.random() < 0.5,
    "steady": lambda _: 7.5,
}


def seen(value, unit):
    """Return status, unit and state, with a number as a number."""
    match value:
        case None:
            return "unavailable", None, ""
        case [marker]:
            return marker, None, ""
        case bool():
            value = "on" if value else "off"
    return "ok", unit, value


class RandomRecording:
    """Records random events, and keeps a plain list of the polls for comparison."""

    def __init__(self, path, seed):
        self.path, self.random = path, random.Random(seed)
        self.interval = self.random.choice(
            [1000, 5000, 60_000, 2 * MILLISECONDS_PER_HOUR]
        )
        self.now = (
            500_000 * MILLISECONDS_PER_HOUR - self.random.randrange(200) * self.interval
        )
        self.database, self.units = Database(path), {"single": "°C"}
        self.polls, self.saved, self.high, self.saved_high = [], [], None, None
        self.start()

    def start(self):
        self.recording = Recording(self.interval / 1000)
        self.shown, self.last, self.pending = {}, None, []

    def poll(self):
        r, now = self.random, self.now
        changes = {}
        for key, make in VALUES.items():
            if key not in self.shown or r.random() < 0.8:
                faulty = key != "steady" and r.random() < 0.02
                value = r.choice([None, ["probe_break"]]) if faulty else make(r)
                if self.shown.get(key, self) != value:
                    changes[key] = value
        self.shown = self.shown | changes
        self.recording.note(now / 1000, changes, self.units, polled=True)
        if last := self.last:
            in_time = 0 <= now - last["at"] <= self.interval * 1.5 + 10_000
            in_time = in_time and now >= last["until"]
            last["until"] = now if in_time else last["at"] + self.interval
        self.last = {"at": now, "until": now, "shown": self.shown, "units": self.units}
        self.last["ranges"] = [(now, self.high)]
        self.polls.append(self.last)

    def change_range(self):
        """Set a limit for all that is recorded next, whatever the clock shows."""
        self.high = self.random.randrange(1000)
        rule = JournalEntry(self.now / 1000, "range", "single", {"range": self.high})
        self.pending += [*self.recording.cut(rule.time), rule]
        if last := self.last:
            in_time = (
                last["until"] - last["at"]
                <= self.now - last["at"]
                <= self.interval * 1.5 + 10_000
            )
            since = min(self.now, last["at"] + self.interval) if in_time else None
            since = max(since or 0, last["until"], last["ranges"][-1][0])
            last["ranges"] = [*last["ranges"], (since, self.high)]
            last["until"] = max(last["until"], since)

    def end(self):
        self.recording.end(self.now / 1000, "unavailable")
        if last := self.last:
            due = last["at"] + self.interval
            last["until"] = self.now if last["until"] <= self.now < due else due
        self.last = None

    def commit(self):
        self.database.write({"a": self.take()}, 60)
        self.saved = [dict(poll) for poll in self.polls]
        self.saved_high = self.high

    def take(self):
        pending, self.pending = self.pending, []
        return PendingWrites(polls=[*pending, *self.recording.take()])

    def kill(self):
        self.database.close()
        self.polls, self.high = [dict(poll) for poll in self.saved], self.saved_high
        self.start()

    def step(self):
        r = self.random
        self.now += self.interval + r.randrange(-4, 5) * STEP_MILLISECONDS
        match r.randrange(250):
            case 0 | 1:
                self.end()
            case 2:
                self.end()
                self.commit()
                self.kill()
            case 3:
                self.kill()
            case 4 | 5:
                self.now += (
                    r.choice([-1, 1])
                    * r.randrange(MILLISECONDS_PER_HOUR // STEP_MILLISECONDS)
                    * STEP_MILLISECONDS
                )
            case 6:
                self.units = {"single": r.choice(["°C", "°F", "bar"])}
            case 7 | 8 | 9:
                self.change_range()
            case choice if choice < 23:
                self.commit()
            case _:
                self.poll()

    def expected(self, key, start, end):
        return joined(
            (
                max(poll["at"], start),
                min(poll["until"], end),
                seen(poll["shown"][key], poll["units"].get(key)),
            )
            for poll in self.polls
        )

    def expected_ranges(self, start, end):
        return joined(
            (max(since, start), min(until, poll["until"], end), high)
            for poll in self.polls
            for (since, high), (until, _) in pairwise([*poll["ranges"], (end, None)])
        )


def joined(rows):
    """Join adjacent rows with the same value, and leave out rows of no duration."""
    result = []
    for start, until, shown in rows:
        if start < until:
            if result and result[-1][1:] == (start, shown):
                result[-1] = result[-1][0], until, shown
            else:
                result.append((start, until, shown))
    return result


def rows_of(segment, key):
    times = [round(time * 1000) for time in (*segment.times, segment.until)]
    for (start, until), state in zip(pairwise(times), segment.states, strict=True):
        assert start <= until
        is_number = segment.status == "ok" and key not in ("text", "signal")
        value = float(state) if is_number else state
        yield start, until, (segment.status, segment.unit, value)


def check_summary(packed):
    summary, segment = packed.summary, packed.open()
    values, times = list(map(float, segment.states)), segment.times
    lasting = [b - a for a, b in pairwise([*times, segment.until])]
    assert (summary.start, summary.until) == (times[0], segment.until)
    assert (summary.first, summary.last) == (values[0], values[-1])
    assert (summary.low, summary.high) == (min(values), max(values))
    assert summary.low_time == times[values.index(min(values))]
    assert summary.high_time == times[values.index(max(values))]
    assert summary.changes == len(values)
    assert summary.falls == any(b < a for a, b in pairwise(values))
    assert summary.area == pytest.approx(math.sumprod(values, lasting))
    quick = dict(zip(*packed.numbers()[:2], strict=True))
    exact = dict(zip(times, values, strict=True))
    assert [quick[time] for time in exact] == pytest.approx(list(exact.values()))


def ranges_in(reader, span):
    """Return the limit that held at each time that was polled."""
    rows, high = [], None
    for part in reader.timeline(span, "single"):
        if isinstance(part, JournalEntry):
            high = part.details["range"]
        elif not any(part is gap for gap in span.gaps):
            rows += [(a, b, high) for a, b, _ in rows_of(part.open(), "single")]
    return joined(rows)


def uncovered(rows, start, end):
    gaps = []
    for at, until, _ in sorted([*rows, (end, end, None)], key=lambda row: row[:2]):
        if at > start:
            gaps.append((start, at, None))
        start = max(start, until)
    return gaps


@pytest.mark.parametrize("seed", range(20))
def test_the_record_gives_back_what_a_plain_list_holds(tmp_path, seed):
    model, counts = RandomRecording(tmp_path / "record.db", seed), Counter()
    with closing(model.database):
        for _ in range(700):
            model.step()
        unsaved = model.take()
        reader = open_reader(model.path, "a", unsaved)
    edges = [poll["at"] for poll in model.polls]
    periods = [
        (min(edges) - MILLISECONDS_PER_HOUR, max(edges) + 3 * MILLISECONDS_PER_HOUR)
    ]
    for _ in range(5):
        a, b = sorted(model.random.sample(edges, 2))
        periods.append(
            (
                a - model.random.choice([0, STEP_MILLISECONDS]),
                b + STEP_MILLISECONDS * (a == b),
            )
        )
    with closing(reader):
        reader.want(VALUES)
        whole = reader.span(0, 1e10)
        for start, end in periods:
            span = reader.span(start / 1000, end / 1000)
            for key in VALUES:
                rows, gaps = [], []
                for part in reader.segments(span, key):
                    if isinstance(part, Packed):
                        counts[key] += 1
                        check_summary(part)
                    is_gap = any(part is gap for gap in span.gaps)
                    (gaps if is_gap else rows).extend(rows_of(part.open(), key))
                expected = model.expected(key, start, end)
                assert joined(rows) == expected
                # Where the clock went back, a gap can lie beside another pass's values.
                assert not uncovered([*expected, *gaps], start, end)
                if not whole.set_back:
                    silent = joined(sorted((a, b, None) for a, b, _ in gaps))
                    assert silent == uncovered(expected, start, end)
            assert ranges_in(reader, span) == model.expected_ranges(start, end)
            if any(b[0] < a[1] for a, b in pairwise(expected)):
                assert span.set_back
    assert counts["single"] or model.interval > MILLISECONDS_PER_HOUR
