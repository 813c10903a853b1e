"""Gather the facts about a point that has changed, and the attributes of its event."""

from typing import Any, NamedTuple

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT

from ..channels.names import default_name, given_name, name_after_channel
from ..channels.options import channel_options
from ..common.presentation import name_key, texts_of
from ..common.registry import async_entity_id
from ..const import ATTR_ERROR
from ..coordinator import RecorderCoordinator
from ..instruments import CHANNELS, Point
from .alarm import Facts
from .evaluator import Condition
from .wording import AlarmWording

ALARM_RAISED = "alarm_raised"
ALARM_CLEARED = "alarm_cleared"
PROBE_FAILED = "probe_failed"
PROBE_RECOVERED = "probe_recovered"

ATTR_FOUND_ON = "found_on"
ATTR_LEVEL = "level"
ATTR_SIDE = "side"
ATTR_SUMMARY = "summary"


def channel_of(point: Point) -> str | None:
    """Return the key of the channel that an alarm, or a failed probe, concerns."""
    return point.key if point.kind in CHANNELS else point.about


class Description(NamedTuple):
    """The event for a point that has changed, and the facts for the journal."""

    event_type: str
    attributes: dict[str, Any]
    facts: Facts


class _Names(NamedTuple):
    """A point's names and entities, which are the same at each of its changes."""

    label: str | None
    """The instrument's name for the channel. If it changes, these are outdated."""
    facts: Facts
    words: Facts
    """The same facts in Home Assistant's language."""
    attributes: dict[str, Any]
    channel_entities: list[str]
    """The entities that can show the channel's value, the best first."""


class Describer:
    """Describes the changes of a loaded entry's points.

    It looks a point's names up once, since a storm changes dozens in every poll.
    """

    def __init__(self, coordinator: RecorderCoordinator) -> None:
        """Start without names. Each is looked up when it is first needed."""
        self._coordinator = coordinator
        self._names: dict[Point, _Names] = {}
        self._language: object = None
        self._say = AlarmWording.of(coordinator.hass)

    def forget_names(self) -> None:
        """Drop the cached names, since an entity or a range has changed."""
        self._names.clear()

    def follow_language(self) -> None:
        """Take on Home Assistant's present language and time zone."""
        hass = self._coordinator.hass
        # The texts of a new language are loaded a moment after it is chosen.
        language = texts_of(hass, "common"), hass.config.time_zone
        if language != self._language:
            self._language, self._say = language, AlarmWording.of(hass)
            self._names.clear()

    def measured(self, point: Point) -> Facts:
        """Return the value and unit of a point's channel, as its entity shows them."""
        if (key := channel_of(point)) is None:
            return {}
        coordinator = self._coordinator
        channel = coordinator.model.by_key[key]
        for entity_id in self._names_of(point).channel_entities:
            if state := coordinator.hass.states.get(entity_id):
                unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
                return {"value": _number(state.state), "unit": unit}
        options = channel_options(coordinator.config_entry, channel)
        return {"value": None, "unit": options.get(ATTR_UNIT_OF_MEASUREMENT)}

    def describe(
        self, point: Point, facts: Facts, condition: Condition, *, is_on: bool
    ) -> Description:
        """Describe a condition that came on or went off. The names are added here."""
        names, say = self._names_of(point), self._say
        words = names.words | facts
        attributes = names.attributes | {
            ATTR_LEVEL: condition.level.value,
            ATTR_SIDE: condition.side and condition.side.value,
        }
        if "channel" in words:
            attributes["channel"] = words["channel"]
            attributes["value"], attributes["unit"] = facts["value"], facts["unit"]
        if is_on:
            event_type = PROBE_FAILED if condition.error else ALARM_RAISED
            summary = say.raised(words, condition.level, condition.side)
            if condition.error:
                attributes[ATTR_ERROR] = condition.error
        elif condition.error:
            event_type, summary = PROBE_RECOVERED, say.recovered(words)
        else:
            event_type, summary = ALARM_CLEARED, say.cleared(words)
        attributes[ATTR_SUMMARY] = summary
        return Description(event_type, attributes, names.facts | facts)

    def _names_of(self, point: Point) -> _Names:
        coordinator, key = self._coordinator, channel_of(point)
        channel = coordinator.model.by_key[key] if key else None
        traits = channel.traits_for(coordinator.instrument.values) if channel else None
        label = traits.label if traits else None
        names = self._names.get(point)
        if names is None or names.label != label:
            names = self._names[point] = self._look_up(point, channel, label)
        return names

    def _look_up(
        self, point: Point, channel: Point | None, label: str | None
    ) -> _Names:
        coordinator, by_key = self._coordinator, self._coordinator.model.by_key
        hass, entry = coordinator.hass, coordinator.config_entry
        given = given_name(coordinator, point)
        facts, entities = Facts(name=given or name_key(point)), []
        if channel:
            owner = by_key[channel.unit_of or channel.key]
            entities = [async_entity_id(hass, entry, each) for each in (channel, owner)]
            facts["channel"] = (
                given_name(coordinator, channel) or label or name_key(channel)
            )
            if point.key not in by_key:
                # A range's alarm has its channel's name in a slot.
                facts["name"] = given or name_key(point, channel="")
            elif point.about and not given:
                facts["stem"] = name_key(owner)
        attributes = {
            "point": point.key,
            "name": given
            or name_after_channel(coordinator, point)
            or default_name(coordinator, point),
            "source": async_entity_id(hass, entry, point),
        }
        words = self._say.names(facts)
        return _Names(label, facts, words, attributes, list(filter(None, entities)))


def _number(state: str) -> float | None:
    try:
        # A conversion to another unit leaves a tail of digits.
        value = float(f"{float(state):.12g}")
    except ValueError:
        return None
    return int(value) if state.lstrip("-").isdigit() else value
