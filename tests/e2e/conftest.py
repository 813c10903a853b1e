import re

import pytest

from simulator.profiles import PROFILES
from simulator.server import Server


@pytest.fixture
async def recorder():
    """Return a LOGOSCREEN 600 on its own Ethernet port."""
    instrument = PROFILES["logoscreen_600"]()
    async with Server({255: instrument}) as server:
        instrument.port = server.port
        yield instrument


@pytest.fixture(autouse=True)
def clean_log(tmp_path):
    """Fail if Home Assistant complained about the integration, up to its exit."""
    yield
    for log in tmp_path.rglob("console.log"):
        for record in re.split(r"\n(?=\d{4}-\d\d-\d\d )", log.read_text()):
            if "has not been tested by Home Assistant" not in record:
                assert not re.search(
                    r"paperless_recorder|modbus|blocking call|deprecat",
                    record,
                    re.IGNORECASE,
                ), record
