"""The triggers for alarms that are raised, cleared or unacknowledged, and losses."""

from typing import ClassVar, cast, override

import probatio

from homeassistant.const import (
    ATTR_DEVICE_ID,
    ATTR_ENTITY_ID,
    CONF_FOR,
    CONF_OPTIONS,
    CONF_TARGET,
)
from homeassistant.core import CALLBACK_TYPE, HomeAssistant
from homeassistant.helpers import (
    config_validation as cv,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.trigger import (
    Trigger,
    TriggerActionRunner,
    TriggerConfig,
    TriggerNotTriggeredReporter,
)
from homeassistant.helpers.typing import ConfigType, VolDictType

from .alarms.description import (
    ALARM_CLEARED,
    ALARM_RAISED,
    PROBE_FAILED,
    PROBE_RECOVERED,
)
from .alarms.manager import async_get_manager
from .alarms.notices import Listener, Topic
from .alarms.state import AlarmState
from .common.renames import async_present_id
from .instruments import Level

CONF_EVENT_TYPES = "event_types"
CONF_LOSSES = "losses"
CONF_WARNINGS = "warnings"
EVENT_TYPES = [ALARM_RAISED, ALARM_CLEARED, PROBE_FAILED, PROBE_RECOVERED]
IDS = probatio.All(cv.ensure_list, [cv.string])
WARNINGS: VolDictType = {probatio.Optional(CONF_WARNINGS): cv.boolean}


def _after(minutes: int) -> VolDictType:
    return {
        probatio.Optional(
            CONF_FOR, default={"minutes": minutes}
        ): cv.positive_time_period
    }


class RecorderTrigger(Trigger):
    """A trigger that listens to the chosen instruments, or to all if none is chosen."""

    topic: ClassVar[Topic] = "changes"
    event_types: ClassVar[tuple[str, ...]] = ()
    fields: ClassVar[VolDictType] = {
        probatio.Optional(CONF_EVENT_TYPES, default=EVENT_TYPES): probatio.All(
            cv.ensure_list, [probatio.In(EVENT_TYPES)]
        ),
        **WARNINGS,
    }

    @classmethod
    @override
    async def async_validate_config(
        cls, hass: HomeAssistant, config: ConfigType
    ) -> ConfigType:
        """Validate only the form, so a deleted instrument does not stop the others."""
        schema = probatio.Schema(
            {
                probatio.Optional(CONF_TARGET): {
                    probatio.Optional(ATTR_DEVICE_ID): IDS,
                    probatio.Optional(ATTR_ENTITY_ID): IDS,
                },
                probatio.Required(CONF_OPTIONS, default=dict): {
                    probatio.Optional(ATTR_DEVICE_ID): IDS,
                    **cls.fields,
                },
            }
        )
        return cast(ConfigType, schema(config))

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        """Read the trigger's options and the instruments that it names."""
        super().__init__(hass, config)
        self._options, target = config.options or {}, config.target or {}
        self._devices = [
            *self._options.get(ATTR_DEVICE_ID, ()),
            *target.get(ATTR_DEVICE_ID, ()),
        ]
        self._entities = target.get(ATTR_ENTITY_ID, ())

    def _concerns(self, state: AlarmState) -> bool:
        chosen = [
            *map(dr.async_get(state.hass).async_get, self._devices),
            *(
                er.async_get(state.hass).async_get(async_present_id(state.hass, each))
                for each in self._entities
            ),
        ]
        return not chosen or any(
            each and each.config_entry_id == state.entry.entry_id for each in chosen
        )

    @override
    async def async_attach_runner(
        self,
        run_action: TriggerActionRunner,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        """Listen to the alarm manager."""
        delay = self._options.get(CONF_FOR)
        return (await async_get_manager(self._hass)).async_listen(
            Listener(
                topic=self.topic,
                concerns=self._concerns,
                named=(*self._devices, *self._entities),
                reminds_of_losses=self._options.get(CONF_LOSSES, False),
                notify=lambda message: run_action(message, message["message"]),
                delay=delay.total_seconds() if delay else 0,
                event_types=frozenset(self.event_types).intersection(
                    self._options.get(CONF_EVENT_TYPES, ())
                ),
                levels=frozenset(Level)
                if self._options.get(CONF_WARNINGS, True)
                else frozenset({Level.ALARM}),
            )
        )


class AlarmRaised(RecorderTrigger):
    """An alarm has come on, or a probe has failed."""

    event_types = ALARM_RAISED, PROBE_FAILED


class AlarmCleared(RecorderTrigger):
    """An alarm has gone off, or a probe has a value again."""

    event_types = ALARM_CLEARED, PROBE_RECOVERED


class AlarmUnacknowledged(RecorderTrigger):
    """An alarm is still unacknowledged. This fires after each `for`, unless it is 0."""

    topic = "unanswered"
    fields = _after(15) | WARNINGS | {probatio.Optional(CONF_LOSSES): cv.boolean}


class InstrumentLost(RecorderTrigger):
    """An instrument, or some of its alarms, could not be read for `for`."""

    topic = "lost"
    fields = _after(2)


class InstrumentBack(RecorderTrigger):
    """A loss of at least `for` has ended."""

    topic = "back"
    fields = _after(2)


TRIGGERS: dict[str, type[Trigger]] = {
    "alarm_raised": AlarmRaised,
    "alarm_cleared": AlarmCleared,
    "alarm_unanswered": AlarmUnacknowledged,
    "instrument_lost": InstrumentLost,
    "instrument_back": InstrumentBack,
}


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return this integration's triggers by their names."""
    return TRIGGERS
