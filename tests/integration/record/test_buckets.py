"""A trend's shortcuts through seals and quarters give what the polls themselves do."""

from bisect import bisect_right
from contextlib import closing
from itertools import pairwise
import random
import shutil
import sqlite3

import pytest

from custom_components.paperless_recorder.record.encoding import DamageFoundError
from custom_components.paperless_recorder.record.pending import PendingWrites
from custom_components.paperless_recorder.record.reader import open_reader
from custom_components.paperless_recorder.record.segment import Packed
from custom_components.paperless_recorder.record.stored import stop_at_damage
from custom_components.paperless_recorder.reports.analysis.buckets import (
    Buckets,
    equal_edges,
)
from custom_components.paperless_recorder.reports.data_types import Period
from tools.made_up_record import Story, fill

from .test_damage import salvage_now
from .test_properties import single
from .version_1 import to_version_1

SECONDS_PER_HOUR, POLL_SECONDS = 3600, 20
START = 20_000 * 86400
END = START + 40 * SECONDS_PER_HOUR
GAP = range(START + 5 * SECONDS_PER_HOUR + 1000, START + 7 * SECONDS_PER_HOUR + 2000)
# The first poll of an hour, the last of a quarter, and the last before the gap.
SPIKES = (
    START + 2 * SECONDS_PER_HOUR,
    START + 9 * SECONDS_PER_HOUR + 880,
    GAP.start - POLL_SECONDS,
)
CHANCE = random.Random(1)
POLLS = {
    time: single(CHANCE.gauss(5, 1) + 1000 * (time in SPIKES))
    for time in range(START, END, POLL_SECONDS)
    if time not in GAP
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    def poll(time):
        return {"other": time % 7, "own": POLLS[time]} if time in POLLS else "paused"

    path = tmp_path_factory.mktemp("buckets") / "record.db"
    fill(path, Story("S", poll, scan_interval=POLL_SECONDS, jitter=0), START, END)
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "record.db")


def read(path, edges, *on_damage):
    buckets, gaps = Buckets(edges), []
    with closing(open_reader(path, "S", PendingWrites(), *on_damage)) as reader:
        reader.want({"own"})
        reader.want_buckets(edges)
        for part in reader.segments(reader.span(edges[0], edges[-1]), "own"):
            if isinstance(part, Packed) and buckets.add_packed(part):
                continue
            if values := (segment := part.open()).numbers():
                buckets.add(segment.times, values, segment.until)
            else:
                gaps.append((segment.times[0], segment.until, segment.status))
    return buckets, gaps


def check(buckets, polls):
    inside = [[] for _ in range(len(buckets))]
    for time, value in polls.items():
        inside[bisect_right(buckets.edges, time) - 1].append(value)
    for at, (start, end) in enumerate(pairwise(buckets.edges)):
        values = inside[at]
        coverage = len(values) * POLL_SECONDS / (end - start)
        assert buckets.coverage(at) == pytest.approx(coverage)
        assert buckets.has(at) == bool(values)
        if values:
            assert (buckets.low[at], buckets.high[at]) == (min(values), max(values))
            assert buckets.mean(at) == pytest.approx(sum(values) / len(values))


@pytest.mark.parametrize(
    "seconds",
    [
        700,
        900,
        2700,
        SECONDS_PER_HOUR,
        9 * SECONDS_PER_HOUR,
        31_500,
        40 * SECONDS_PER_HOUR,
    ],
)
def test_each_bucket_has_the_figures_of_its_polls(path, seconds):
    buckets, gaps = read(path, [*range(START, END, seconds), END])
    check(buckets, POLLS)
    assert gaps == [(GAP.start, GAP.stop, "paused")]


@pytest.mark.parametrize("is_version_1", [False, True])
@pytest.mark.parametrize("seconds", [900, 9 * SECONDS_PER_HOUR])
def test_a_damaged_summary_costs_only_its_hour(path, seconds, is_version_1):
    edges, hour = [*range(START, END, seconds), END], START + 12 * SECONDS_PER_HOUR
    if is_version_1:
        to_version_1(path)
    with closing(sqlite3.connect(path)) as file, file:
        (summary,) = file.execute(
            "SELECT summary FROM series JOIN blocks ON id = block"
            " WHERE point = 'own' AND start = ?",
            [hour * 1000],
        ).fetchone()
        changed = summary[:54] + bytes([summary[54] ^ 1]) + summary[55:]
        update = "UPDATE series SET summary = ? WHERE summary = ?"
        file.execute(update, [changed, summary])
    if seconds < SECONDS_PER_HOUR or is_version_1:
        with pytest.raises(DamageFoundError):
            read(path, edges, stop_at_damage)
    else:
        check(read(path, edges, stop_at_damage)[0], POLLS)
    salvage_now(path)
    buckets, gaps = read(path, edges, stop_at_damage)
    check(
        buckets,
        {t: v for t, v in POLLS.items() if not hour <= t < hour + SECONDS_PER_HOUR},
    )
    assert (hour, hour + SECONDS_PER_HOUR, "damaged") in gaps


@pytest.mark.parametrize(
    ("days", "count", "lengths"),
    [
        (365, 1000, {8 * SECONDS_PER_HOUR, 9 * SECONDS_PER_HOUR}),
        (365, 4000, {7200, 8100}),
        (365, 730, {12 * SECONDS_PER_HOUR}),
        (365, 100, {315_360}),
        (10, 1000, {864}),
    ],
)
def test_only_many_long_buckets_get_round_edges(days, count, lengths):
    edges = equal_edges(Period(START + 123, START + 123 + days * 86400), count)
    assert len(edges) == count + 1
    assert {round(b - a) for a, b in pairwise(edges[1:-1])} == lengths
