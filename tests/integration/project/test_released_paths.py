"""Each line of a release's `modules.txt` has a path, and the names taken from it."""

from importlib import import_module
from pathlib import Path
import pkgutil
import re

import pytest

from custom_components.paperless_recorder.instruments.bus import retries
from custom_components.paperless_recorder.link import pool
from custom_components.paperless_recorder.moved_modules import MOVED, PACKAGE

from .test_project import ROOT

LISTS = sorted(Path(__file__).parents[1].glob("released/*/modules.txt"))


@pytest.mark.parametrize("frozen", LISTS, ids=lambda path: path.parent.name)
def test_every_released_path_imports_with_its_names(frozen):
    for path, *names in map(str.split, frozen.read_text().splitlines()):
        module = import_module(path)
        assert [name for name in names if not hasattr(module, name)] == [], path
        assert pkgutil.resolve_name(path) is not None
        assert not hasattr(module, "never_was_here")


def test_every_moved_module_has_a_home():
    for homes in MOVED.values():
        assert all(import_module(f"{PACKAGE}.{home}").__file__ for home in homes)


def test_setting_a_name_by_its_old_path_takes_effect(monkeypatch):
    monkeypatch.setattr(f"{PACKAGE}.instruments.station.RETRY_WAITS", (1,))
    monkeypatch.setattr(f"{PACKAGE}.link.PORT_BLOCK_TIME", 2)
    assert (retries.RETRY_WAIT_SECONDS, pool.PORT_BLOCK_SECONDS) == ((1,), 2)


def test_tests_and_tools_use_only_the_new_paths():
    gone = [old for old, (new, *_) in MOVED.items() if not new.startswith(f"{old}.")]
    old_import = re.compile(rf"{PACKAGE}\.({'|'.join(gone)})\b")
    for path in (*ROOT.glob("tests/**/*.py"), *ROOT.glob("tools/**/*.py")):
        assert not old_import.search(path.read_text()), path
