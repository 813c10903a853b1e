"""Rebuild an instrument from the integration's diagnostics download."""

import json
from pathlib import Path
from typing import Any

from .instrument import Instrument, words_of
from .profiles import PROFILES
from .profiles.fischer_touch import FischerTouch
from .profiles.logoscreen_500 import Logoscreen500


class ReportError(Exception):
    """The file cannot be served."""


def load_report(path: Path) -> Instrument:
    """Return the instrument that a diagnostics file describes."""
    try:
        # Given bytes, json tells UTF-8, UTF-16 and a byte-order mark by itself.
        document = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise ReportError(f"{path} is no readable JSON file: {error}") from error
    try:
        return from_report(document if "instrument" in document else document["data"])
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise ReportError(
            f"{path} is not the diagnostics of a connected instrument: {error!r}"
        ) from error


def from_report(report: dict[str, Any]) -> Instrument:
    """Lay the reported words over the model's profile. Redacted ones keep its own."""
    found = report["instrument"]
    instrument = PROFILES[found["model"]](**found["variant"])
    if isinstance(instrument, Logoscreen500):
        instrument.jbus = found["jbus"]
    if isinstance(instrument, FischerTouch):
        instrument.put(1008, [int(found["model_id"], 16)])
    for address, words in report["registers"].items():
        if "REDACTED" not in words:
            instrument.put(int(address, 16), words_of(bytes.fromhex(words)))
    for span in report["refused"]:
        first = int(span["address"], 16)
        instrument.refused.update(range(first, first + span["count"]))
    return instrument
