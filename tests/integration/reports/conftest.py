from functools import partial

import pytest

from ..past import PolledPast, WallClock


@pytest.fixture
async def begin(recorder_mock, hass, plant, monkeypatch):
    """Return what adds an instrument, on a wall clock that stands at noon."""
    await hass.config.async_update(time_zone="Europe/Berlin", country="DE")
    return partial(PolledPast.begin, plant, WallClock(monkeypatch))
