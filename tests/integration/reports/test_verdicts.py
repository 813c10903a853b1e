"""Was it in range? The verdicts, and what the report shows for them."""

from contextlib import nullcontext
from datetime import timedelta
import shutil

from pypdf import PdfReader
import pytest

from custom_components.paperless_recorder.record import writer
from custom_components.paperless_recorder.reports.analysis import (
    verdict as verdict_module,
)
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError

from ..past import CELSIUS, at, holds, text_of
from ..plant import DOMAIN, advance
from ..record.test_troubles import free
from .test_report_figures import statistics
from .test_report_later import DAY, INPUT, VALUE, display_in

SECOND, SECOND_VALUE = "analog_input_2", 0x1008
SIGNAL, SIGNAL_BIT = "external_digital_input_1", 0x1144
BROKEN = 8e37
CHILLER = {**CELSIUS, "device_class": "temperature", "low": 2, "high": 8}
RANGES = {"next_step_id": "ranges"}


@pytest.fixture
def cold_store(begin, plant):
    """Return what adds a chiller at 5 °C, beside a freezer at -20 °C."""

    async def add(every=1, **options):
        instrument = plant.instrument("logoscreen_600")
        instrument.put_float(VALUE, 5)
        instrument.put_float(SECOND_VALUE, -20)
        channels = {INPUT: CHILLER | options, SECOND: CELSIUS | {"high": -18}}
        return await begin(
            instrument=instrument, every=every, options={"channels": channels}
        )

    return add


def each_minute(values, until):
    return {n: {VALUE: values[n]} if n in values else {} for n in range(1, until + 1)}


def local(minutes):
    return at(minutes + 120).isoformat().replace("+00:00", "+02:00")


def spans(found, last):
    return [(each["start"], each["end"], each[last]) for each in found]


def first_page(report):
    return " ".join(PdfReader(report["pdf"]).pages[0].extract_text().split())


async def test_each_channel_is_judged_by_its_own_range(cold_store, hass):
    past = await cold_store()
    await past.poll(each_minute({3: 9, 4: 11.5, 6: 5}, 10))
    report = await past.report(end=10)
    chiller, freezer, *others = report["channels"].values()
    assert (report["verdict"], chiller["verdict"]) == ("outside", "outside")
    assert spans(chiller["excursions"], "peak") == [(local(3), local(6), 11.5)]
    holds(freezer, verdict="within", excursions=[], gaps=[])
    assert {each["verdict"] for each in others} == {None}
    for expected in (
        hass.config.location_name,
        "Outside the range",
        "Analog input 1 [°C] 2 to 8 °C 5 6.7 11.5 0:03:00 100 % Outside",
        "Analog input 2 [°C] at most -18 °C -20 -20 -20 0:00:00 100 % Within",
    ):
        assert expected in first_page(report)
    assert (await past.report(end=3))["verdict"] == "within"
    assert (await past.report("flow", end=10))["verdict"] is None


@pytest.mark.parametrize(("back", "verdict"), [(6, "within"), (7, "outside")])
async def test_excursion_counts_from_the_delay_on(cold_store, back, verdict):
    past = await cold_store(delay={"minutes": 5})
    await past.poll(each_minute({2: 12, back: 5}, 10))
    figures = await past.figures(INPUT, end=10)
    assert figures["verdict"] == verdict
    assert spans(figures["excursions"], "over_delay") == [
        (local(2), local(back), verdict == "outside")
    ]


async def test_excursion_across_midnight_counts_in_one_of_the_reports(cold_store):
    past = await cold_store(delay={"minutes": 5})
    await past.poll(each_minute({7: 12, 14: 5}, 20))
    assert (await past.report(INPUT, end=10))["verdict"] == "within"
    assert (await past.report(INPUT, start=10, end=20))["verdict"] == "outside"


@pytest.mark.parametrize("at_midnight", [7.9, BROKEN])
async def test_excursion_across_midnight_counts_after_a_brief_break(
    cold_store, at_midnight
):
    past = await cold_store(delay={"minutes": 5})
    await past.poll(each_minute({7: 12, 10: at_midnight, 11: 12, 14: 5}, 20))
    (alarm,) = [
        each
        for each in (await past.rig.call("get_alarms", True))["alarms"]
        if each["side"]
    ]
    assert alarm["start"] == local(12)
    assert (await past.report(INPUT, start=10, end=20))["verdict"] == "outside"


async def test_alarm_that_only_settles_spoils_no_verdict(cold_store):
    past = await cold_store()
    await past.poll(each_minute({7: 12, 9: 7.9}, 20))
    report = await past.report(INPUT, start=10, end=20)
    assert (report["verdict"], report["notes"]) == ("within", [])


async def test_gap_is_no_time_inside(cold_store):
    past = await cold_store(delay={"minutes": 5})
    await past.poll(each_minute({1: 8.1, 2: 7.9, 3: BROKEN, 8: 8.1, 9: 5}, 10))
    excursions = (await past.figures(INPUT, end=10))["excursions"]
    assert spans(excursions, "over_delay") == [(local(1), local(9), True)]


@pytest.mark.parametrize(
    ("every", "off", "end", "verdict"),
    [
        (100, 5, 600, "within"),
        (100, 5.1, 600, "incomplete"),
        (10, 1, 60, "incomplete"),
    ],
)
async def test_gaps_make_it_incomplete(cold_store, plant, every, off, end, verdict):
    past = await cold_store(every)
    await past.poll([10])
    await plant.stop()
    past.clock.minutes += off
    await plant.start()
    await past.poll([*range(20, end, every), end])
    report = await past.report(INPUT, end=end)
    (figures,) = report["channels"].values()
    assert report["verdict"] == verdict
    assert [(each["start"], each["end"]) for each in figures["gaps"]] == [
        (local(10), local(10 + off))
    ]
    await past.purge(20 * DAY)
    assert (await past.report(INPUT, end=end))["channels"] == report["channels"]


async def test_gaps_have_reasons_and_outside_comes_first(cold_store):
    past = await cold_store(10)
    await past.poll({10: {VALUE: BROKEN}, 20: {VALUE: 9}, 30: {VALUE: 5}, 70: {}})
    report = await past.report(INPUT, SECOND, end=70)
    chiller, freezer = report["channels"].values()
    assert spans(chiller["gaps"], "reason") == [
        (local(10), local(20), "probe_break"),
        (local(40), local(70), "no_poll"),
    ]
    assert (report["verdict"], freezer["verdict"]) == ("outside", "incomplete")
    assert "0:10:00 Probe break Analog input 1" in text_of(report)
    assert "0:30:00 No poll, or the clock jumped All" in text_of(report)


async def test_hourly_statistics_are_never_within(cold_store):
    past = await cold_store()
    await statistics(past, INPUT, {-2: {"min": 4, "mean": 5, "max": 6}})
    report = await past.report(INPUT, start=-120, end=-60, high=8)
    assert report["verdict"] == "incomplete"


async def test_range_as_it_stood_and_who_changed_it(cold_store, hass, hass_admin_user):
    past = await cold_store(10)
    await past.rig.enable("limit_value_1")
    await past.poll({10: {VALUE: 7}, 20: {}})
    await past.rig.options(RANGES, {"row_1": {"high": 6}, "row_2": {"high": -18}})
    await past.poll([30])
    await hass.services.async_call(
        "number",
        "set_value",
        {"entity_id": past.rig.id("limit_value_1"), "value": 70},
        blocking=True,
        context=Context(user_id=hass_admin_user.id),
    )
    await past.poll([40])
    assert (await past.report(INPUT, end=20))["verdict"] == "within"
    report = await past.report(INPUT, end=40)
    (figures,) = report["channels"].values()
    assert spans(figures["excursions"], "peak") == [(local(20), local(40), 7)]
    assert "12:20:00 Range of Analog input 1 2 to 8 °C at most 6 °C" in text_of(report)
    assert f"Limit value 1 68.0 70.0 {hass_admin_user.name}" in text_of(report)


async def test_limits_of_the_action_override_and_ranges_follow_the_unit(cold_store):
    past = await cold_store(10)
    await past.poll({10: {VALUE: 9}, 20: {VALUE: 1}, 30: {}})
    holds(await past.figures(INPUT, end=20, high=9), verdict="within")
    holds(await past.figures(INPUT, end=30, high=9), verdict="outside")
    await display_in(past, "°F")
    report = await past.report(INPUT, end=20)
    (excursion,) = report["channels"][past.rig.id(INPUT)]["excursions"]
    assert excursion["peak"] == 48.2
    assert "35.6 to 46.4 °F" in first_page(report)


async def test_time_without_a_range_counts_as_a_gap(begin, plant):
    instrument = plant.instrument("logoscreen_600")
    instrument.put_float(VALUE, 25)
    past = await begin(instrument=instrument, every=60)
    await past.poll({60: {}, 120: {}, 180: {VALUE: 4}})
    await past.rig.options({"next_step_id": "channels"}, {"channels": [INPUT]}, CHILLER)
    await past.poll([182])
    report = await past.report(INPUT, end=182)
    assert report["verdict"] == "incomplete"
    assert any("Time without a range counts" in note for note in report["notes"])
    assert (await past.report(INPUT, start=180, end=182))["verdict"] == "within"
    assert (await past.report(INPUT, end=180))["verdict"] is None


@pytest.mark.parametrize("days", [-10, 10])
async def test_a_range_set_under_a_wrong_date_judges_no_earlier_value(cold_store, days):
    past = await cold_store(10)
    await past.poll({10: {VALUE: 9}, 20: {VALUE: 5}, 30: {}, 40: {}})
    await past.poll([days * DAY])
    await past.rig.options(RANGES, {"row_1": {"high": 30}, "row_2": {"high": -18}})
    await past.poll({days * DAY + 1: {}, 50: {VALUE: 20}, 60: {}, 70: {}})
    assert (await past.report(INPUT, end=40))["verdict"] == "outside"
    assert (await past.report(INPUT, start=20, end=40))["verdict"] == "within"
    assert (await past.report(INPUT, start=50, end=70))["verdict"] == "within"


@pytest.mark.parametrize("cause", ["silence", "silence_until_the_jump", "stop"])
async def test_a_second_pass_hides_no_gap(cold_store, plant, cause):
    past = await cold_store(2)
    await past.rig.enable("pause")
    await past.poll([2, 4])
    if cause == "stop":
        await plant.stop()
        past.clock.minutes = 13
        await plant.start()
    else:
        await past.rig.set("pause", True)
        await past.poll(range(6, 14))
    if cause == "silence_until_the_jump":
        past.clock.minutes = -2
    if cause != "stop":
        await past.rig.set("pause", False)
    await past.poll(range(-2, 21, 2))
    figures = await past.figures(INPUT, end=20)
    assert figures["verdict"] == "incomplete"
    assert figures["coverage"] < 0.8
    assert (local(4), local(13)) in [(e["start"], e["end"]) for e in figures["gaps"]]


async def test_an_excursion_that_goes_on_gets_no_end(cold_store):
    past = await cold_store(10)
    await past.poll({10: {VALUE: 9}, 20: {VALUE: 5}, 30: {VALUE: 11}, 40: {}})
    text = text_of(await past.report(INPUT, end=35))
    assert "12:10:00 2026-07-01 12:20:00" in text
    assert "12:30:00 Beyond the end 0:05:00" in text


async def test_an_alarm_whose_values_are_lost_is_listed(cold_store, hass, monkeypatch):
    monkeypatch.setattr(writer, "MAX_PENDING_CHUNKS", 1)
    past = await cold_store(10)
    with free(0):
        for minutes, value in {10: 9, 20: 5, 30: 5, 40: 5, 50: 5}.items():
            await past.poll({minutes: {VALUE: value}})
            await advance(hass, 3600 + 61 * minutes)
    report = await past.report(INPUT, end=50)
    holds(*report["channels"].values(), verdict="incomplete", max=5)
    assert "12:10:00 2026-07-01 12:20:00 Analog input 1 is too high" in text_of(report)
    assert "None was recorded" not in text_of(report)


async def test_an_alarm_in_a_short_gap_is_never_within(cold_store, hass, monkeypatch):
    monkeypatch.setattr(writer, "MAX_PENDING_CHUNKS", 1)
    past = await cold_store(100)
    with free(0):
        for minutes, value in {1: 9, 2: 5, 3: 5, 4: 5}.items():
            await past.poll({minutes: {VALUE: value}})
            await advance(hass, 3600 + 61 * minutes)
    await advance(hass, 4000)
    await past.poll(range(100, 601, 100))
    report = await past.report(INPUT, SECOND, end=600)
    chiller, freezer = report["channels"].values()
    assert (chiller["max"], chiller["coverage"] > 0.99) == (5, True)
    assert (chiller["verdict"], freezer["verdict"]) == ("incomplete", "within")
    assert any("had an alarm" in note for note in report["notes"])
    # The alarm says nothing about other limits.
    assert (await past.report(INPUT, end=600, high=20))["verdict"] == "within"


@pytest.mark.parametrize(("megabytes", "fits"), [(499, 0), (500.001, 0), (501, 1)])
async def test_a_report_leaves_the_disk_its_reserve(
    cold_store, tmp_path, megabytes, fits
):
    past = await cold_store(10)
    await past.poll([10])
    refused = pytest.raises(ServiceValidationError, match="interval")
    with free(megabytes), nullcontext() if fits else refused:
        await past.report(end=10)
    assert len(list((tmp_path / "reports" / DOMAIN).iterdir())) == 2 * fits


async def test_disabled_channel_is_still_in_the_report(cold_store):
    past = await cold_store(10)
    await past.poll({10: {VALUE: 9}, 20: {}})
    await past.rig.enable(SECOND, only=True)
    await past.poll([30, 40])
    report = await past.report(end=40)
    figures = report["channels"][past.rig.id(INPUT)]
    holds(figures, verdict="outside", max=9, unit="°C", coverage=0.5)
    assert spans(figures["gaps"], "reason") == [(local(20), local(40), "disabled")]
    later = await past.report(start=21, end=40)
    assert list(later["channels"]) == [past.rig.id(SECOND)]


async def test_any_past_batch_and_one_whose_start_was_not_seen(cold_store, plant):
    past = await cold_store(10)
    await past.rig.enable(SIGNAL)
    await past.poll({10: {SIGNAL_BIT: True}, 20: {SIGNAL_BIT: False}, 30: {}})
    await plant.stop()
    past.put({SIGNAL_BIT: True})
    past.clock.minutes = 32
    await plant.start()
    await past.poll({40: {SIGNAL_BIT: False}, 50: {}})
    signal = past.rig.id(SIGNAL)
    for minutes, start, verdict in (
        (10, 10, "within"),
        (25, 10, "within"),
        (35, 32, "incomplete"),
    ):
        report = await past.report(INPUT, during=signal, at=at(minutes))
        assert (report["start"], report["verdict"]) == (local(start), verdict)


async def test_days_comment_and_signature(cold_store):
    past = await cold_store(DAY)
    await past.poll({720: {VALUE: 3}, 1440: {VALUE: 7}, 2160: {VALUE: 9}, 2880: {}})
    comment = "Door seal <b>renewed</b>.\n=1+1"
    report = await past.report(INPUT, end=2880, comment=comment)
    text = text_of(report)
    assert "2026-07-01 5 5 5 2026-07-02 3 5 7 2026-07-03 9 9 9" in text
    assert "Door seal <b>renewed</b>. =1+1 Checked by Date Signature" in text
    assert "Day by day" not in text_of(await past.report(INPUT, end=DAY))


async def test_excursion_shows_its_acknowledgement(cold_store, hass_admin_user):
    past = await cold_store(10)
    await past.poll({10: {VALUE: 9}, 20: {VALUE: 5}, 30: {}})
    await past.rig.call("acknowledge_alarm", user=hass_admin_user, note="Door")
    text = text_of(await past.report(INPUT, end=30, interval=timedelta(hours=1)))
    assert f"0:10:00 9 °C 2026-07-01 12:30:00 by {hass_admin_user.name}: Door" in text


async def test_days_are_marked_beyond_the_listed_excursions(cold_store, monkeypatch):
    monkeypatch.setattr(verdict_module, "MAX_LISTED", 1)
    past = await cold_store(DAY)
    values = {60: 9, 120: 5, DAY: 5, 2 * DAY: 10, 2 * DAY + 60: 5}
    await past.poll({minutes: {VALUE: value} for minutes, value in values.items()})
    report, bold = await past.report(INPUT, end=2 * DAY + 60), []

    def note(text, _matrix, _place, font, size):
        if size == 6.5 and "Bold" in font["/BaseFont"]:
            bold.extend(word for word in text.split() if word in ("5", "9", "10"))

    for page in PdfReader(report["pdf"]).pages:
        page.extract_text(visitor_text=note)
    assert bold == ["5", "9", "5", "10"]
    assert "And 1 more" in text_of(report)


async def test_new_record_knows_the_ranges(cold_store, hass):
    past = await cold_store(10)
    await past.poll([10])
    await hass.async_add_executor_job(shutil.rmtree, hass.config.path(DOMAIN))
    await past.poll([20])
    await advance(hass, 61)
    await past.poll({30: {VALUE: 9}, 40: {}})
    assert (await past.report(INPUT, start=20, end=40))["verdict"] == "outside"
