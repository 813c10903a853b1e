"""Find the devices, entities and triggers that automations and scripts use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
import re
from typing import Any, Literal, NamedTuple

from homeassistant.const import (
    ATTR_DEVICE_ID,
    ATTR_ENTITY_ID,
    CONF_AT,
    CONF_ENABLED,
    CONF_OPTIONS,
    CONF_TARGET,
    CONF_VARIABLES,
)
from homeassistant.core import HomeAssistant, valid_entity_id
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.template import is_template_string

from ..alarms.description import ALARM_RAISED, PROBE_FAILED
from ..common.internals import calling_internals
from ..const import DOMAIN
from ..outbox.action import ATTR_PHONES, ATTR_RECIPIENTS, SEND_NOTIFICATION
from ..reports.action import CREATE_REPORT
from ..reports.fields import ATTR_CHANNELS, ATTR_DURING, ATTR_EMAIL
from .blueprints import AUTOMATION_DOMAINS

FOLLOWED_FIELDS = {
    CREATE_REPORT: (ATTR_CHANNELS, ATTR_DURING, ATTR_EMAIL),
    SEND_NOTIFICATION: (ATTR_RECIPIENTS,),
}
"""By action, the fields in which this integration resolves a former entity ID."""

# Matches an entity ID, also inside a template, or a registry ID.
ID_IN_TEXT = re.compile(r"\b(?=(\w+\.\w+|[0-9a-f]{32}))")

type ConfigBlock = Mapping[str, Any]
type ReferenceKind = Literal["entity", "instrument", "phone", "device"]


class Reference(NamedTuple):
    """A device or an entity that an automation refers to."""

    kind: ReferenceKind
    id: str
    is_followed: bool = False
    """Whether this integration finds the entity after a rename."""


def _blocks(config: object) -> Iterator[ConfigBlock]:
    """Yield every mapping nested in a configuration, except in disabled parts."""
    if isinstance(config, list):
        for each in config:
            yield from _blocks(each)
    elif isinstance(config, Mapping) and config.get(CONF_ENABLED) is not False:
        yield config
        yield from _blocks(list(config.values()))


def _part(block: ConfigBlock, key: str) -> ConfigBlock:
    """Return the mapping under a key, or an empty one if it is not a mapping.

    A template in place of the mapping has no references that could be checked.
    """
    return part if isinstance(part := block.get(key), Mapping) else {}


def _texts(block: ConfigBlock, key: str) -> list[str]:
    return [each for each in cv.ensure_list(block.get(key)) if isinstance(each, str)]


def _ids(block: ConfigBlock, key: str) -> list[str]:
    """Return the IDs in a field, skipping templates, which only a run resolves."""
    return [
        each.strip().lower()
        for text in _texts(block, key)
        if text and not is_template_string(text)
        for each in text.split(",")
    ]


def _own_name(block: ConfigBlock) -> str | None:
    """Return the name of this integration's trigger or action in a block, if any."""
    for key in ("trigger", "platform", "action", "service"):
        if isinstance(name := block.get(key), str) and name.startswith(f"{DOMAIN}."):
            return name.removeprefix(f"{DOMAIN}.")
    return None


def _own_references(block: ConfigBlock, name: str) -> Iterator[Reference]:
    """Yield the references in a trigger or action of this integration."""
    target, data = _part(block, CONF_TARGET), _part(block, "data")
    for part in (target, data, _part(block, CONF_OPTIONS)):
        yield from (
            Reference("instrument", each) for each in _ids(part, ATTR_DEVICE_ID)
        )
    yield from (Reference("phone", each) for each in _ids(data, ATTR_PHONES))
    followed = _ids(target, ATTR_ENTITY_ID)
    for field in FOLLOWED_FIELDS.get(name, ()):
        followed += _ids(data, field)
    yield from (Reference("entity", each, is_followed=True) for each in followed)


def _other_references(block: ConfigBlock) -> Iterator[Reference]:
    """Yield the references in a built-in trigger, condition or action."""
    for part in (block, _part(block, CONF_TARGET)):
        for each in (*_ids(part, ATTR_ENTITY_ID), *_ids(part, CONF_AT)):
            if valid_entity_id(each):
                yield Reference("entity", each)
    if "domain" in block:
        yield from (Reference("device", each) for each in _ids(block, ATTR_DEVICE_ID))


@dataclass(frozen=True)
class Automation:
    """An automation or a script, with its blueprint's inputs filled in."""

    config: ConfigBlock
    blueprint: str | None

    @cached_property
    def _own_blocks(self) -> list[tuple[ConfigBlock, str]]:
        blocks = _blocks(self.config)
        return [(block, name) for block in blocks if (name := _own_name(block))]

    @property
    def _is_from_our_blueprint(self) -> bool:
        """Whether the automation uses one of our blueprints, or an edited copy."""
        # Before 1.2.0, the alarm blueprint used none of our triggers and actions.
        events = _texts(_part(self.config, CONF_VARIABLES), "event_types")
        return self.blueprint is not None and (
            self.blueprint.startswith(f"{DOMAIN}/")
            or bool(self._own_blocks)
            or not {ALARM_RAISED, PROBE_FAILED}.isdisjoint(events)
        )

    @cached_property
    def references(self) -> set[Reference]:
        """Return the references in this integration's triggers and actions.

        For an automation from one of our blueprints, return all other references too.
        """
        found = {each for own in self._own_blocks for each in _own_references(*own)}
        if not self._is_from_our_blueprint:
            return found
        own_targets = {id(block.get(CONF_TARGET)) for block, _ in self._own_blocks}
        for block in _blocks(self.config):
            if not _own_name(block) and id(block) not in own_targets:
                found.update(_other_references(block))
        if not self.sends_through_outbox:
            # The alarm blueprint of 1.2.0 sends notifications itself, to the phones and
            # recipients in these variables.
            variables = _part(self.config, CONF_VARIABLES)
            found.update(Reference("phone", e) for e in _ids(variables, ATTR_PHONES))
            found.update(
                Reference("entity", each) for each in _ids(variables, ATTR_RECIPIENTS)
            )
        return found

    @property
    def sends_through_outbox(self) -> bool:
        """Whether the automation calls this integration's notification action."""
        return any(name == SEND_NOTIFICATION for _, name in self._own_blocks)

    @cached_property
    def _other_triggers(self) -> list[ConfigBlock]:
        triggers = self.config.get("triggers", self.config.get("trigger"))
        return [
            block
            for block in _blocks(triggers)
            if block.keys() & {"trigger", "platform"} and not _own_name(block)
        ]

    @cached_property
    def trigger_ids(self) -> set[str]:
        """Return the entity and registry IDs in the triggers of other integrations."""
        return {
            found
            for block in _blocks(self._other_triggers)
            for key in block
            for text in _texts(block, key)
            for found in ID_IN_TEXT.findall(text)
        }

    @cached_property
    def event_targets(self) -> list[ConfigBlock]:
        """Return the targets, such as devices, of the `event.received` triggers."""
        return [
            _part(block, CONF_TARGET)
            for block in self._other_triggers
            if block.get("trigger", block.get("platform")) == "event.received"
        ]


def read_automations(
    hass: HomeAssistant, earlier: Mapping[str, Automation]
) -> dict[str, Automation]:
    """Return all automations and scripts by entity ID.

    Unchanged ones are reused from `earlier`. No public API gives their configuration,
    so this can raise `InternalsChangedError`.
    """
    with calling_internals():
        found = [
            (entity.entity_id, entity.raw_config, entity.referenced_blueprint)
            for kind in AUTOMATION_DOMAINS
            if kind in hass.config.components
            for entity in hass.data.get(kind).entities  # type: ignore[union-attr]
        ]
    return {
        entity_id: known
        if (known := earlier.get(entity_id)) and known.config is config
        else Automation(config, blueprint)
        for entity_id, config, blueprint in found
        if config
    }
