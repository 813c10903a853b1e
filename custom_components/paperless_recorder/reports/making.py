"""Make a report in a thread, and describe it."""

from dataclasses import dataclass
import logging
from pathlib import Path
import time
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import slugify

from ..alarms.evaluator import Excursion
from ..common.presentation import refusal
from ..const import DOMAIN
from .analysis.channel import Channel
from .analysis.figures import Extreme, Figures
from .analysis.findings import Findings
from .analysis.notes import notes_on
from .analysis.verdict import Gap, Verdict
from .files import drafting
from .order import Order
from .past.parts import Past
from .pdf import library
from .wording import Wording

_LOGGER = logging.getLogger(__name__)

LONGEST_SLUG = 60


@dataclass(frozen=True)
class Made:
    """A report whose files are written."""

    name: str
    kinds: list[str]
    verdict: str | None
    entities: list[str]
    channels: dict[str, Any]
    notes: list[str]


def _pdf(order: Order, findings: Findings, notes: list[str]) -> bytes | None:
    if not library.is_installed():
        return None
    try:
        from .pdf.document import Document  # noqa: PLC0415

        return Document(order, time.time()).render(findings, notes)
    except Exception as error:
        # The installed version can be one that nobody has tried.
        _LOGGER.warning("The report gets no PDF, since fpdf2 failed: %r", error)
        _LOGGER.debug("Where fpdf2 failed", exc_info=True)
        return None


def make(hass: HomeAssistant, order: Order, folder: Path, past: Past) -> Made:
    """Write the CSV and, if the library for it is there, the PDF."""

    def checkpoint() -> None:
        if hass.is_stopping:
            raise HomeAssistantError(
                translation_domain=DOMAIN, translation_key="report_stopped"
            )

    order = order.without(past.was_never_enabled)
    if not order.channels:
        raise refusal("report_no_channel", name=order.instrument)
    say = order.wording
    stem = f"{say.local(order.period.start):%Y-%m-%d_%H%M}_"
    stem += slugify(order.title)[:LONGEST_SLUG].strip("_")
    findings = Findings(past, order, checkpoint)
    with drafting(folder, stem) as drafts:
        with drafts.open_text("csv") as file:
            findings.gather(file)
        notes = [*order.notes, *notes_on(findings, order)]
        if past.history_failure:
            notes.insert(
                len(order.notes), say("note_no_history", cause=past.history_failure)
            )
        if document := _pdf(order, findings, notes):
            drafts.write("pdf", document)
        else:
            del drafts.paths["pdf"]
            notes.append(say("note_no_pdf"))

    return Made(
        name=drafts.name,
        kinds=list(drafts.paths),
        verdict=_plain(findings.verdict),
        channels={
            each.source.entity_id: _describe_channel(each, say)
            for each in findings.channels
        },
        notes=notes,
        entities=list(
            dict.fromkeys(
                [*(each.entity_id for each in order.sources), *order.alarm_entities]
            )
        ),
    )


def _plain(verdict: Verdict | None) -> str | None:
    return verdict.value if verdict else None


def _describe_channel(channel: Channel, say: Wording) -> dict[str, Any]:
    def times(each: Gap | Excursion) -> dict[str, str]:
        return {
            "start": say.local(each.start).isoformat(),
            "end": say.local(each.end).isoformat(),
        }

    *earlier, latest = channel.parts
    return _describe(latest, say) | {
        "verdict": _plain(channel.verdict),
        "seconds_suspended": channel.seconds_suspended,
        "excursions": [
            times(each)
            | {
                "peak": each.peak,
                "over_delay": each.over_delay,
                "side": each.side and each.side.value,
            }
            for each in channel.excursions
        ],
        "gaps": [
            times(each) | {"reason": each.reason} for each in channel.gaps.listed()
        ],
        "earlier_units": [_describe(part, say) for part in earlier],
    }


def _describe(figures: Figures, say: Wording) -> dict[str, Any]:
    def extreme(name: str, found: Extreme | None) -> dict[str, Any]:
        at = say.local(found.time).isoformat() if found and found.time else None
        return {name: found and found.value, f"{name}_time": at}

    return {
        "name": figures.source.name,
        "unit": figures.unit,
        **extreme("min", figures.minimum),
        **extreme("max", figures.maximum),
        "mean": figures.mean,
        "coverage": figures.coverage,
        "seconds_below": figures.seconds_below,
        "seconds_above": figures.seconds_above,
        "seconds_outside": figures.seconds_outside,
        "consumption": figures.consumption,
        "mean_kinetic_temperature": figures.kinetic_temperature,
        "from_statistics": figures.hourly,
    }
