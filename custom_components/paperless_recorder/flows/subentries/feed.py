"""The subentry flow for a feed, which writes an entity's state to an input."""

from typing import Any, override

import probatio

from homeassistant.components.sensor import NON_NUMERIC_DEVICE_CLASSES
from homeassistant.const import ATTR_DEVICE_CLASS, CONF_SOURCE, Platform
from homeassistant.core import State
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import EntitySelector, TextSelector

from ...common.registry import async_entity_id
from ...const import (
    CONF_FALLBACK,
    CONF_FALLBACK_VALUE,
    CONF_INPUT,
    CONF_INTERVAL,
    CONF_SOURCE_ID,
)
from ...coordinator import RecorderCoordinator
from ...feeds.feed import feed_title
from ...feeds.values import FALLBACK_KEEP, FALLBACKS, NO_STATE, fallback_value, parse
from ...instruments import Binary, InvalidInputError, Kind, Numeric, Point
from ..fields import choice, point_choice, whole_number
from .base import RecorderSubentryFlow, ValidatedSubentry

DEFAULT_INTERVAL_SECONDS = 5

NUMERIC_DOMAINS = {Platform.SENSOR, Platform.NUMBER, "input_number", "counter"}
NOT_ON_OFF_DOMAINS = {
    *NUMERIC_DOMAINS,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.SELECT,
    Platform.TEXT,
    "input_text",
    "input_select",
}


class FeedFlow(RecorderSubentryFlow):
    """Asks for a feed's source entity, input, interval and fallback."""

    @override
    def _schema(self, coordinator: RecorderCoordinator) -> probatio.Schema:
        inputs = (p for p in coordinator.model.points if p.kind is Kind.INPUT)
        return probatio.Schema(
            {
                probatio.Required(CONF_SOURCE): EntitySelector(),
                probatio.Required(CONF_INPUT): point_choice(self.hass, inputs),
                probatio.Required(
                    CONF_INTERVAL, default=DEFAULT_INTERVAL_SECONDS
                ): whole_number(1, 3600, "s"),
                probatio.Required(CONF_FALLBACK, default=FALLBACK_KEEP): choice(
                    CONF_FALLBACK, FALLBACKS
                ),
                probatio.Optional(CONF_FALLBACK_VALUE): TextSelector(),
            }
        )

    @override
    def _validate(
        self, coordinator: RecorderCoordinator, form: dict[str, Any]
    ) -> ValidatedSubentry:
        if coordinator.instrument.read_only:
            raise InvalidInputError("read_only")
        point = coordinator.model.by_key[form[CONF_INPUT]]
        registered = er.async_get(self.hass).async_get(form[CONF_SOURCE])
        source = registered.entity_id if registered else form[CONF_SOURCE]
        if source == async_entity_id(self.hass, coordinator.config_entry, point):
            raise InvalidInputError("own_entity")
        if (state := self.hass.states.get(source)) is None:
            raise InvalidInputError("source_missing")
        if not _is_of_kind(state, point):
            binary = isinstance(point.format, Binary)
            raise InvalidInputError(
                "source_not_on_off" if binary else "source_not_numeric"
            )
        try:
            fallback_value(coordinator.instrument, point, form)
        except InvalidInputError:
            raise InvalidInputError("fallback_unfit") from None
        return ValidatedSubentry(
            title=feed_title(self.hass, source, point),
            unique_id=point.key,
            data={
                **form,
                CONF_SOURCE: source,
                CONF_SOURCE_ID: registered.id if registered else None,
            },
        )


def _is_of_kind(state: State, point: Point) -> bool:
    """Whether a source entity's values suit an input.

    While the source has no valid state, its domain and device class decide.
    """
    if state.state not in NO_STATE:
        return parse(point, state.state) is not None
    if isinstance(point.format, Numeric):
        return (
            state.domain in NUMERIC_DOMAINS
            and state.attributes.get(ATTR_DEVICE_CLASS)
            not in NON_NUMERIC_DEVICE_CLASSES
        )
    return (
        not isinstance(point.format, Binary) or state.domain not in NOT_ON_OFF_DOMAINS
    )
