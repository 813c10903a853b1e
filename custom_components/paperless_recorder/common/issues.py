"""Create and delete repair issues."""

import math
from zlib import crc32

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import CONF_SERIAL_NUMBER, DOMAIN
from ..instruments import Load, WrongInstrumentError
from .presentation import as_plain_markdown

REPLACEMENT = "replacement"
MISFIT = "map_misfit"
MISFIT_WARNING = "map_misfit_warning"
NEW_CHANNELS = "new_channels"
FIXABLE = frozenset({REPLACEMENT, MISFIT, MISFIT_WARNING, NEW_CHANNELS})
WARNINGS = frozenset({MISFIT_WARNING, NEW_CHANNELS})

# The suggested scan interval is longer than one round of polls by this factor, to leave
# room for writes, settings and retries.
SCAN_INTERVAL_FACTOR = 1.25


@callback
def async_raise(
    hass: HomeAssistant,
    entry: ConfigEntry,
    subject: str,
    translation_key: str,
    data: dict[str, str | int | float | None] | None = None,
    **details: str,
) -> None:
    """Create an entry's issue about a subject, replacing any earlier one."""
    ir.async_create_issue(
        hass,
        DOMAIN,
        f"{entry.entry_id}_{subject}",
        data={"entry_id": entry.entry_id, **(data or {})},
        is_fixable=translation_key in FIXABLE,
        severity=ir.IssueSeverity.WARNING
        if translation_key in WARNINGS
        else ir.IssueSeverity.ERROR,
        translation_key=translation_key,
        # An issue's title is plain text, and its description is Markdown.
        translation_placeholders={
            "title": entry.title,
            "instrument": as_plain_markdown(entry.title),
            **{name: as_plain_markdown(text) for name, text in details.items()},
        },
    )


@callback
def async_withdraw(hass: HomeAssistant, entry: ConfigEntry, subject: str) -> None:
    """Delete an entry's issue about a subject."""
    ir.async_delete_issue(hass, DOMAIN, f"{entry.entry_id}_{subject}")


@callback
def async_withdraw_all(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Delete all issues whose ID begins with an entry's ID."""
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.startswith(entry.entry_id):
            ir.async_delete_issue(hass, DOMAIN, issue_id)


@callback
def async_raise_general(hass: HomeAssistant, key: str, **details: str) -> None:
    """Create a warning that belongs to no entry, about a feature that is lost."""
    ir.async_create_issue(
        hass,
        DOMAIN,
        key,
        is_fixable=False,
        severity=ir.IssueSeverity.WARNING,
        translation_key=key,
        translation_placeholders={
            name: as_plain_markdown(text) for name, text in details.items()
        },
    )


@callback
def async_raise_replacement(
    hass: HomeAssistant, entry: ConfigEntry, error: WrongInstrumentError
) -> None:
    """Create the issue for an unexpected instrument at an entry's address.

    The issue offers a replacement only if that instrument is of the entry's model.
    """
    found = error.details["serial"]
    same_model = error.details["family"] == entry.data[CONF_MODEL]
    async_raise(
        hass,
        entry,
        REPLACEMENT,
        "replacement" if same_model else "other_model",
        {"serial": found or None},
        model=error.details["model"],
        expected=entry.data[CONF_SERIAL_NUMBER] or "-",
        found=found or "-",
    )


@callback
def async_unexpected_serial(hass: HomeAssistant, entry: ConfigEntry) -> str | None:
    """Return the serial number of the unexpected instrument at an entry's address."""
    issue = ir.async_get(hass).async_get_issue(
        DOMAIN, f"{entry.entry_id}_{REPLACEMENT}"
    )
    serial = issue.data["serial"] if issue and issue.data else None
    return serial if isinstance(serial, str) else None


@callback
def async_review_register_map(
    hass: HomeAssistant, entry: ConfigEntry, misfits: list[int], *, writes_stopped: bool
) -> None:
    """Create or delete the issue for a register map that differs from the manual.

    The issue asks the user to confirm the model. `misfits` holds the addresses that
    differ.
    """
    if misfits:
        addresses = ", ".join(f"0x{address:04X}" for address in misfits[:5])
        key = MISFIT if writes_stopped else MISFIT_WARNING
        async_raise(hass, entry, MISFIT, key, addresses=addresses)
    else:
        async_withdraw(hass, entry, MISFIT)


@callback
def async_review_line(hass: HomeAssistant, load: Load) -> None:
    """Create or delete the issues for an overloaded line and for a second master."""
    details = {
        "line": as_plain_markdown(load.line),
        "count": str(load.instruments),
        "suggested": str(math.ceil(load.round_seconds * SCAN_INTERVAL_FACTOR)),
    }
    for key, severity, holds in (
        ("line_too_slow", ir.IssueSeverity.WARNING, load.share > 1),
        ("second_master", ir.IssueSeverity.ERROR, load.second_master),
    ):
        # The line's name is hashed, because issue IDs appear in diagnostics, where the
        # host must not.
        issue_id = f"{key}_{crc32(load.line.encode()):08x}"
        if holds:
            ir.async_create_issue(
                hass,
                DOMAIN,
                issue_id,
                is_fixable=False,
                severity=severity,
                translation_key=key,
                translation_placeholders=details,
            )
        else:
            ir.async_delete_issue(hass, DOMAIN, issue_id)
