"""The entities that show the link's health, and the pause."""

FIGURES = ("failed_requests", "poll_time", "line_load")


async def test_connection_stays_available(plant):
    rig = await plant.add("datavu_5")
    states = rig.record("connection")
    assert rig.state("connection") == "on"
    for silent in (True, True, False, False):
        rig.instrument.silent = silent
        await rig.poll()
    assert [state.state for state in states] == ["off", "on"]


async def test_figures(plant):
    options = {"scan_interval": 2, "timeout": 1}
    rig = await plant.add(
        "datavu_5",
        "rtu_over_tcp",
        proxy=True,
        baudrate=9600,
        options=options,
        pref_disable_polling=True,
    )
    assert rig.enabled.isdisjoint(FIGURES)
    await rig.enable(*FIGURES, "channel_1", only=True)
    await rig.poll()
    # One read of 17 characters, 20 ms to answer, and a pause of 25 ms.
    assert float(rig.state("poll_time")) >= 0.06
    assert float(rig.state("line_load")) >= 3
    assert rig.state("failed_requests") == "0.0"

    rig.proxy.choose_fault = lambda: "short"
    await rig.poll()
    first = float(rig.state("failed_requests"))
    await rig.poll()
    assert 0 < first < float(rig.state("failed_requests")) < 100
    assert (rig.state("poll_time"), rig.state("line_load")) == ("unknown", "unknown")
