"""Rebuild an instrument from the integration's diagnostics download."""

import json
from pathlib import Path
from typing import Any

from .contrary import Contrary
from .instrument import Instrument, words_of
from .profiles import PROFILES
from .profiles.fischer_touch import FischerTouch
from .profiles.logoscreen_500 import Logoscreen500


class ReportError(Exception):
    """The diagnostics file cannot be turned into a simulated instrument."""


def load_report(path: Path) -> Instrument:
    """Return the instrument that a diagnostics file describes."""
    try:
        # Given bytes, json detects UTF-8, UTF-16 and a byte-order mark by itself.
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
    """Return the model's profile, with the registers of a diagnostics report.

    Redacted registers keep the profile's values.
    """
    found = report["instrument"]
    instrument = PROFILES[found["model"]](**found["variant"])
    if isinstance(instrument, Logoscreen500):
        instrument.jbus = found["jbus"]
    if isinstance(instrument, FischerTouch):
        instrument.put(1008, [int(found["model_id"], 16)])
    if check := report.get("check"):
        _apply_findings(instrument, check)
        _load_registers(instrument, check)
    _load_registers(instrument, report)
    return instrument


def _apply_findings(instrument: Instrument, check: dict[str, Any]) -> None:
    found = {
        Contrary.SILENT_UNLISTED: check["unlisted"] == "silence",
        Contrary.ZERO_UNLISTED: check["unlisted"] == "data",
        Contrary.NO_READ_FROM_MIDDLE: check["reads_inside_text"] is False,
        Contrary.LATIN_1_TEXTS: check["encodings"] == ["Latin-1"],
        Contrary.MONTH_ELSEWHERE: "clock_drift" in check["odd"],
    }
    instrument.take(*filter(found.get, found))
    # The report gives only the misfits' addresses, and implies that a binary signal
    # there was above 1.
    for address in {int(each, 16) for each in check["misfits"]} & set(
        instrument.registers
    ):
        instrument.put(address, [2])


def _load_registers(instrument: Instrument, part: dict[str, Any]) -> None:
    for address, words in part["registers"].items():
        if "REDACTED" not in words:
            instrument.put(int(address, 16), words_of(bytes.fromhex(words)))
    for span in part["refused"]:
        first = int(span["address"], 16)
        instrument.refused.update(range(first, first + span["count"]))
