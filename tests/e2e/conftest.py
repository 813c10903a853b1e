from contextlib import suppress
import os
import re
import signal
import subprocess
from threading import Timer

import pytest

from simulator.profiles import PROFILES
from simulator.server import Server
from tools.instance import ROOT

DEMO_START_SECONDS = 240


def pytest_collection_modifyitems(items):
    """Put the demo's tests last, so that it does not run beside the others."""
    items.sort(key=lambda item: "demo" in item.fixturenames)


def check_logs(folder):
    """Fail if Home Assistant complained about the integration, up to its exit."""
    for log in folder.rglob("console.log"):
        for record in re.split(r"\n(?=\d{4}-\d\d-\d\d )", log.read_text()):
            if "has not been tested by Home Assistant" not in record:
                assert not re.search(
                    r"paperless_recorder|modbus|blocking call|deprecat",
                    record,
                    re.IGNORECASE,
                ), record


@pytest.fixture
async def recorder():
    """Return a LOGOSCREEN 600 on its own Ethernet port."""
    instrument = PROFILES["logoscreen_600"]()
    async with Server({255: instrument}) as server:
        instrument.port = server.port
        yield instrument


@pytest.fixture(autouse=True)
def clean_log(tmp_path):
    yield
    check_logs(tmp_path)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Return the address of the one demo that all tests share."""
    folder, output = tmp_path_factory.mktemp("demo"), ""
    process = subprocess.Popen(
        [ROOT / "scripts" / "demo", "--port", "0"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"TMPDIR": str(folder)},
        start_new_session=True,
    )

    def interrupt():
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)

    (timeout := Timer(DEMO_START_SECONDS, interrupt)).start()
    try:
        while "Ctrl-C" not in output:
            line = process.stdout.readline()
            assert line, output
            output += line
        timeout.cancel()
        # A second link keeps the log when the demo cleans up.
        os.link(re.search(r"Log +(\S+console.log)", output)[1], folder / "console.log")
        yield re.search(r"http://127\.0\.0\.1:\d+", output)[0]
    finally:
        timeout.cancel()
        interrupt()
        process.communicate()
    assert process.returncode == 0
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    check_logs(folder)
