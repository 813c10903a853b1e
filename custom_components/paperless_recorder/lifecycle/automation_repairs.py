"""Raise repair issues about automations.

One issue is for an automation that refers to a missing device or entity. The other is
for an instrument that has ranges, but no automation for its alarms.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
import logging

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
)
from homeassistant.const import (
    EVENT_HOMEASSISTANT_STARTED,
    STATE_ON,
    STATE_UNAVAILABLE,
    Platform,
)
from homeassistant.core import (
    CALLBACK_TYPE,
    CoreState,
    Event,
    EventStateChangedData,
    HassJob,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import (
    TrackStates,
    async_call_later,
    async_track_state_change_filtered,
)
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)

from ..alarms.description import ALARM_RAISED
from ..alarms.manager import LISTENERS_CHANGED, AlarmManager, async_get_manager
from ..alarms.range_monitor import NAMES
from ..channels.ranges import ranges_of
from ..common.internals import InternalsChangedError
from ..common.presentation import as_plain_markdown, phrase
from ..common.registry import async_enabled_entries
from ..common.renames import async_present_id
from ..const import DOMAIN
from ..outbox.recipients import MOBILE_APP, NAME_SHARED, async_review_phone
from .automations import Automation, Reference, read_automations
from .blueprints import AUTOMATION_DOMAINS

_LOGGER = logging.getLogger(__name__)

BROKEN_REFERENCE = "broken_reference"
NOBODY_LISTENS = "nobody_listens"
# How long a problem must last before its issue is raised. A reload removes entities and
# triggers for a moment, and a user who has just set a range needs time to create the
# automation.
GRACE_PERIODS = {
    BROKEN_REFERENCE: timedelta(minutes=1),
    NOBODY_LISTENS: timedelta(minutes=5),
}
SEVERITY = {
    BROKEN_REFERENCE: ir.IssueSeverity.ERROR,
    NOBODY_LISTENS: ir.IssueSeverity.WARNING,
}
ALARM_ENTITY_KEYS = frozenset({*NAMES.values(), "unacknowledged_alarms"})
BLUEPRINTS_PAGE = "/config/blueprint/dashboard"


@dataclass(frozen=True)
class PendingIssue:
    """The content of a repair issue, raised if its cause outlasts the grace time."""

    key: str
    placeholders: dict[str, str]


def _is_in_use(state: State) -> bool:
    """Whether an automation is switched on, or a script can be run."""
    if state.domain == "script":
        return state.state != STATE_UNAVAILABLE
    return state.state == STATE_ON


def _listens_to_entities(
    hass: HomeAssistant, entry: ConfigEntry, automations: Collection[Automation]
) -> bool:
    """Whether a built-in trigger watches any of an entry's alarm entities."""
    named = {each for automation in automations for each in automation.trigger_ids}
    targeted = {
        entity_id
        for automation in automations
        for target in automation.event_targets
        for entity_id in async_extract_referenced_entity_ids(
            hass, TargetSelection(dict(target))
        ).indirectly_referenced
    }
    for each in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id):
        is_event = each.domain == Platform.EVENT
        if each.disabled or not (is_event or each.translation_key in ALARM_ENTITY_KEYS):
            continue
        if {each.entity_id, each.id} & named or (
            is_event and each.entity_id in targeted
        ):
            return True
    return False


def _listens_to_triggers(manager: AlarmManager, entry: ConfigEntry) -> bool:
    """Whether a trigger of this integration fires for an entry's alarms.

    Both a trigger for raised alarms and a reminder of unacknowledged alarms count.
    """
    return any(
        listener.concerns(manager.async_state(entry))
        for listener in manager.listeners
        if ALARM_RAISED in listener.event_types
        or (listener.topic == "unanswered" and listener.delay)
    )


class AutomationRepairs:
    """Checks the automations when they, or their devices and entities, change."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Initialize with no known automations."""
        self._hass = hass
        self._automations: dict[str, Automation] = {}
        self._device_names: dict[str, str | None] = {}
        """The names of referenced devices, kept to name a device once it is deleted."""
        self._phones: set[str] = set()
        self._timers: dict[str, CALLBACK_TYPE] = {}
        self._overdue: set[str] = set()
        """The IDs of the issues whose grace time is over."""
        self._is_review_due = False
        self._is_unreadable = False
        self._states = async_track_state_change_filtered(
            hass,
            TrackStates(False, set(), set(AUTOMATION_DOMAINS)),
            self._async_state_changed,
        )

    @callback
    def async_start(self) -> None:
        """Check the automations once Home Assistant has started, and on changes."""
        hass, review = self._hass, self._async_review_soon

        @callback
        def is_not_new(data: er.EventEntityRegistryUpdatedData) -> bool:
            return data["action"] != "create"

        hass.bus.async_listen(EVENT_HOMEASSISTANT_STARTED, review)
        hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, review, is_not_new)
        hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, review)
        async_dispatcher_connect(hass, LISTENERS_CHANGED, review)
        async_dispatcher_connect(
            hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
        )
        review()

    @callback
    def _async_entry_changed(
        self, _change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        if entry.domain in (DOMAIN, MOBILE_APP):
            self._async_review_soon()

    @callback
    def _async_state_changed(self, event: Event[EventStateChangedData]) -> None:
        old, new = event.data["old_state"], event.data["new_state"]
        if not (old and new) or (
            new.domain in AUTOMATION_DOMAINS and _is_in_use(old) != _is_in_use(new)
        ):
            self._async_review_soon()

    @callback
    def _async_review_soon(self, _event: object = None) -> None:
        """Schedule one check for all changes in this event loop iteration."""
        if self._hass.state is CoreState.running and not self._is_review_due:
            self._is_review_due = True
            self._hass.async_create_task(
                self._async_review(), f"{DOMAIN} automations", eager_start=False
            )

    async def _async_review(self) -> None:
        hass, self._is_review_due = self._hass, False
        if hass.state is not CoreState.running or self._is_unreadable:
            return
        manager = await async_get_manager(hass)
        try:
            self._automations = read_automations(hass, self._automations)
        except InternalsChangedError as error:
            _LOGGER.warning("The automations cannot be checked: %s", error.cause)
            self._is_unreadable = True
            return
        in_use = {
            state: automation
            for entity_id, automation in self._automations.items()
            if (state := hass.states.get(entity_id)) and _is_in_use(state)
        }
        self._follow({each for one in in_use.values() for each in one.references})
        self._review_phones(in_use.values())
        self._sync_issues(
            dict(self._broken_references(in_use))
            | dict(self._instruments_without_automation(manager, in_use.values()))
        )

    def _follow(self, references: set[Reference]) -> None:
        """Track the referenced entities, and remember the referenced devices' names."""
        entities = {each.id for each in references if each.kind == "entity"}
        self._states.async_update_listeners(
            TrackStates(False, entities, set(AUTOMATION_DOMAINS))
        )
        devices = dr.async_get(self._hass)
        for each in references:
            if device := devices.async_get(each.id):
                self._device_names[each.id] = device.name_by_user or device.name

    def _review_phones(self, automations: Collection[Automation]) -> None:
        phones = {
            reference.id
            for automation in automations
            if automation.sends_through_outbox
            for reference in automation.references
            if reference.kind == "phone"
        }
        for phone in self._phones - phones:
            ir.async_delete_issue(self._hass, DOMAIN, f"{NAME_SHARED}_{phone}")
        for phone in phones:
            async_review_phone(self._hass, phone)
        self._phones = phones

    def _fault_of(self, reference: Reference) -> str | None:
        """Return what is wrong with a reference, as a line of Markdown."""
        hass, (kind, named, is_followed) = self._hass, reference
        if kind != "entity":
            if dr.async_get(hass).async_get(named):
                return None
            name = as_plain_markdown(self._device_names.get(named) or named)
            return phrase(hass, f"reference_{kind}_deleted", name=name)
        name = as_plain_markdown(named)
        if (present := async_present_id(hass, named)) != named:
            if is_followed:
                return None
            return phrase(hass, "reference_entity_renamed", name=name, present=present)
        if er.async_get(hass).async_get(named) or hass.states.get(named):
            return None
        return phrase(hass, "reference_entity_missing", name=name)

    def _broken_references(
        self, automations: Mapping[State, Automation]
    ) -> Iterator[tuple[str, PendingIssue]]:
        for state, automation in automations.items():
            if faults := set(filter(None, map(self._fault_of, automation.references))):
                placeholders = {
                    "title": state.name,
                    "automation": as_plain_markdown(state.name),
                    "edit": f"/config/{state.domain}/show/{state.entity_id}",
                    "faults": "\n".join(f"- {fault}" for fault in sorted(faults)),
                }
                issue_id = f"{BROKEN_REFERENCE}_{state.entity_id}"
                yield issue_id, PendingIssue(BROKEN_REFERENCE, placeholders)

    def _instruments_without_automation(
        self, manager: AlarmManager, automations: Collection[Automation]
    ) -> Iterator[tuple[str, PendingIssue]]:
        for entry in async_enabled_entries(self._hass):
            if ranges_of(entry) and not (
                _listens_to_triggers(manager, entry)
                or _listens_to_entities(self._hass, entry, automations)
            ):
                placeholders = {
                    "title": entry.title,
                    "instrument": as_plain_markdown(entry.title),
                    "blueprints": BLUEPRINTS_PAGE,
                }
                # The entry's ID comes last. An unload deletes the issues whose ID
                # begins with it, and Home Assistant would then forget that the user has
                # ignored this issue.
                issue_id = f"{NOBODY_LISTENS}_{entry.entry_id}"
                yield issue_id, PendingIssue(NOBODY_LISTENS, placeholders)

    def _sync_issues(self, pending: Mapping[str, PendingIssue]) -> None:
        """Create each issue after its grace time, and delete resolved issues now."""
        hass = self._hass
        for issue_id in self._timers.keys() - pending.keys():
            self._timers.pop(issue_id)()
        self._overdue.intersection_update(pending)
        for domain, issue_id in list(ir.async_get(hass).issues):
            is_ours = domain == DOMAIN and issue_id.startswith(tuple(GRACE_PERIODS))
            if is_ours and issue_id not in pending:
                ir.async_delete_issue(hass, DOMAIN, issue_id)
        for issue_id, issue in pending.items():
            if issue_id in self._overdue:
                ir.async_create_issue(
                    hass,
                    DOMAIN,
                    issue_id,
                    is_fixable=False,
                    severity=SEVERITY[issue.key],
                    translation_key=issue.key,
                    translation_placeholders=issue.placeholders,
                )
            elif issue_id not in self._timers:
                end = partial(self._async_end_grace, issue_id)
                self._timers[issue_id] = async_call_later(
                    hass,
                    GRACE_PERIODS[issue.key],
                    HassJob(end, cancel_on_shutdown=True),
                )

    @callback
    def _async_end_grace(self, issue_id: str, _now: object) -> None:
        del self._timers[issue_id]
        self._overdue.add(issue_id)
        self._async_review_soon()
