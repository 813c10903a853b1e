"""Build a requested report: load its history, analyse that, and render the files."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
import logging
from pathlib import Path
import time
from typing import Any

from homeassistant.auth.models import User
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import slugify

from ..alarms.alarm import Alarm
from ..alarms.history import async_alarms_for
from ..alarms.manager import async_get_manager
from ..common.presentation import refusal
from ..const import DOMAIN
from .analysis.findings import Findings
from .analysis.notes import notes_on
from .files import Drafts, async_drafts
from .loading.access import async_with_history_source
from .loading.history_source import HistorySource
from .pdf import library
from .request import Cover, ReportRequest
from .response import describe_channel

_LOGGER = logging.getLogger(__name__)

MAX_SLUG_LENGTH = 60


@dataclass(frozen=True)
class Report:
    """A report whose files are written."""

    name: str
    kinds: list[str]
    verdict: str | None
    entities: list[str]
    """The entities that a user must be allowed to read, to download it."""
    channels: dict[str, Any]
    notes: list[str]


async def async_build_report(
    hass: HomeAssistant,
    entry: ConfigEntry,
    user: User | None,
    request: ReportRequest,
    folder: Path,
) -> Report:
    """Take a request through loading, analysis and rendering."""
    scope, period = request.scope, request.scope.period
    state = (await async_get_manager(hass)).async_state(entry)
    alarms = await async_alarms_for(user, state, period.start, period.end)
    alarm_entities = [state.entity_id(point) for point in {e.point for e in alarms}]
    async with async_drafts(hass, folder) as drafts:
        analyse = partial(
            _analyse, request, alarms, drafts, partial(_end_at_stop, hass)
        )
        findings = await async_with_history_source(
            hass, period, scope.sources, analyse, scope.instrument_id
        )
        return await hass.async_add_executor_job(
            _render,
            request.cover,
            findings,
            sorted(filter(None, alarm_entities)),
            drafts,
        )


def _end_at_stop(hass: HomeAssistant) -> None:
    """Raise if Home Assistant is stopping, so that no report delays the stop."""
    if hass.is_stopping:
        raise HomeAssistantError(
            translation_domain=DOMAIN, translation_key="report_stopped"
        )


def _analyse(
    request: ReportRequest,
    alarms: list[Alarm],
    drafts: Drafts,
    checkpoint: Callable[[], None],
    history: HistorySource,
) -> Findings:
    """Go through the period's history once, and write the CSV on the way."""
    scope = request.scope.without(history.was_never_enabled)
    if not scope.channels:
        raise refusal("report_no_channel", name=request.cover.instrument)
    findings = Findings(history, alarms, scope, request.wording, checkpoint)
    with drafts.open_text("csv") as file:
        findings.gather(file)
    return findings


def _render(
    cover: Cover, findings: Findings, alarm_entities: list[str], drafts: Drafts
) -> Report:
    """Write the PDF if its library is there, and publish the files."""
    say, scope = findings.wording, findings.scope
    notes = [*cover.notes, *notes_on(findings)]
    if document := _pdf(cover, findings, notes):
        drafts.write("pdf", document)
    else:
        notes.append(say("note_no_pdf"))
    slug = slugify(cover.title)[:MAX_SLUG_LENGTH].strip("_")
    entities = (*(each.entity_id for each in scope.sources), *alarm_entities)
    return Report(
        kinds=drafts.kinds,
        verdict=findings.verdict and findings.verdict.value,
        entities=list(dict.fromkeys(entities)),
        channels={
            each.source.entity_id: describe_channel(each, say)
            for each in findings.channels
        },
        notes=notes,
        name=drafts.publish(f"{say.local(scope.period.start):%Y-%m-%d_%H%M}_{slug}"),
    )


def _pdf(cover: Cover, findings: Findings, notes: list[str]) -> bytes | None:
    """Return the report's PDF, or None if fpdf2 is missing or fails."""
    if not library.is_installed():
        return None
    try:
        from .pdf.document import Document  # noqa: PLC0415

        return Document(cover, findings.scope, findings.wording, time.time()).render(
            findings, notes
        )
    except Exception as error:
        # The installed version can be one that nobody has tried.
        _LOGGER.warning("The report gets no PDF, since fpdf2 failed: %r", error)
        _LOGGER.debug("Where fpdf2 failed", exc_info=True)
        return None
