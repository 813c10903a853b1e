"""The CSV with a row for each interval."""

from custom_components.paperless_recorder.reports.analysis import notes

from ..channels.test_names import rename
from ..past import CELSIUS, rows_of
from .test_report_later import COUNT, COUNTER, DAY, INPUT, VALUE

BROKEN = 8e37


async def test_means_readings_peaks_and_empty_cells(begin):
    past = await begin(options={"channels": {INPUT: CELSIUS}})
    rename(past.rig, INPUT, "=Tank; 1")
    await past.poll(
        {
            0.5: {VALUE: 4, COUNT: 2000},
            6: {VALUE: 54, COUNT: 2001},
            6.1: {VALUE: 4},
            11: {VALUE: BROKEN, COUNT: 2005},
            21: {VALUE: 2},
            26: {VALUE: 3},
            31: {},
        }
    )
    fields = {"start": 1, "end": 31, "interval": {"minutes": 10}}
    rows = rows_of(await past.report(INPUT, COUNTER, **fields))
    tank = "=Tank; 1 [°C]"
    assert list(rows[0])[2:] == [
        f"'{tank}",
        "Counter 1",
        f"Minimum: {tank}",
        f"Maximum: {tank}",
    ]
    assert [list(row.values()) for row in rows] == [
        ["2026-07-01 12:01:00", "UTC+02:00", "4.5", "2001", "4", "54"],
        ["2026-07-01 12:11:00", "UTC+02:00", "", "2005", "", ""],
        ["2026-07-01 12:21:00", "UTC+02:00", "2.5", "2005", "2", "3"],
    ]
    german = rows_of(await past.report(INPUT, language="de", **fields), ";")
    assert german[0][f"'{tank}"] == "4,5"


async def test_days_keep_their_midnight_when_summer_time_ends(begin):
    past, start = await begin(every=DAY), 114.5 * DAY
    await past.poll([start, start + 4 * DAY])
    fields = {"start": start, "end": start + 3 * DAY + 60, "interval": {"days": 1}}
    rows = rows_of(await past.report(INPUT, **fields))
    assert [(row["time"], row["time_zone"]) for row in rows] == [
        ("2026-10-24 00:00:00", "UTC+02:00"),
        ("2026-10-25 00:00:00", "UTC+02:00"),
        ("2026-10-26 00:00:00", "UTC+01:00"),
    ]


async def test_note_on_more_rows_than_a_spreadsheet_opens(begin, monkeypatch):
    past = await begin()
    await past.poll({n: {VALUE: n} for n in range(1, 11)})
    monkeypatch.setattr(notes, "MAX_SPREADSHEET_ROWS", 11)
    assert (await past.report(INPUT, end=10))["notes"] == []
    (note,) = (await past.report(INPUT, COUNTER, end=10))["notes"]
    assert "has 12 rows, and a spreadsheet opens only the first 11" in note
