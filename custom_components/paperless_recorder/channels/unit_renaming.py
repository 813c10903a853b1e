"""Rename a sensor's unit in the tables of Home Assistant's recorder.

This module uses names that are not a public API.
"""

from collections.abc import Callable
from dataclasses import dataclass
import time
from typing import override

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from homeassistant.components.recorder import Recorder, get_instance
from homeassistant.components.recorder.db_schema import (
    StateAttributes,
    States,
    StatisticsRuns,
)
from homeassistant.components.recorder.models import process_timestamp
from homeassistant.components.recorder.statistics import (
    STATISTIC_UNIT_TO_UNIT_CONVERTER as CONVERTERS,
    change_statistics_unit,
    get_metadata,
    update_statistics_metadata,
)
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.const import (
    ATTR_DEVICE_CLASS,
    ATTR_UNIT_OF_MEASUREMENT,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.json import json_bytes
from homeassistant.helpers.recorder import session_scope
from homeassistant.util.json import json_loads_object

from ..common.internals import calling_internals


@callback
def async_queue_renaming(
    hass: HomeAssistant, entity_id: str, former: str | None, unit: str | None
) -> None:
    """Queue the renaming of a unit, to run before the next state is recorded."""
    with calling_internals():
        get_instance(hass).queue_task(RenameUnitTask(entity_id, former, unit))


@dataclass(slots=True)
class RenameUnitTask(RecorderTask):
    """A recorder task that renames a sensor's unit without scaling its values.

    The task runs in the recorder's queue, so no statistics are compiled meanwhile.
    """

    entity_id: str
    former: str | None
    unit: str | None

    @override
    def run(self, instance: Recorder) -> None:
        """Rename the unit in the statistics, and in the states not yet compiled."""
        self._rename_statistics(instance)
        with session_scope(session=instance.get_session()) as session:
            for state in self._uncompiled_states(instance, session):
                self._rename_state(state)

    def _to_former_unit(self, shown: object) -> Callable[[float], float] | None:
        """Return a converter from the display unit to the former unit, if needed."""
        converter = CONVERTERS.get(self.former) if self.former else None
        if (
            converter
            and isinstance(shown, str)
            and shown in converter.VALID_UNITS - {self.former}
        ):
            return converter.converter_factory(shown, self.former)
        return None

    def _rename_statistics(self, instance: Recorder) -> None:
        found = get_metadata(instance.hass, statistic_ids={self.entity_id})
        if self.entity_id not in found:
            return
        shown = found[self.entity_id][1]["unit_of_measurement"]
        if shown and self.former and self._to_former_unit(shown):
            change_statistics_unit(instance, self.entity_id, self.former, shown)
        elif shown != self.former:
            return
        converter = CONVERTERS.get(self.unit)
        unit_class = converter.UNIT_CLASS if converter else None
        update_statistics_metadata(
            instance, self.entity_id, None, unit_class, self.unit
        )

    def _uncompiled_states(self, instance: Recorder, session: Session) -> list[States]:
        """Return the states since the last statistics run, and one state before."""
        metadata_id = instance.states_meta_manager.get(self.entity_id, session, True)
        if metadata_id is None:
            return []
        last_run = session.scalar(select(func.max(StatisticsRuns.start)))
        since = process_timestamp(last_run).timestamp() if last_run else time.time()
        own = select(States).where(States.metadata_id == metadata_id)
        updated = States.last_updated_ts
        return [
            *session.scalars(
                own.where(updated < since).order_by(updated.desc()).limit(1)
            ),
            *session.scalars(own.where(updated >= since)),
        ]

    def _rename_state(self, state: States) -> None:
        shared = state.state_attributes and state.state_attributes.shared_attrs
        if not shared or state.state in (None, "", STATE_UNAVAILABLE, STATE_UNKNOWN):
            return
        attributes = json_loads_object(shared)
        shown = attributes.pop(ATTR_UNIT_OF_MEASUREMENT, None)
        if convert := self._to_former_unit(shown):
            state.state = f"{convert(float(str(state.state))):.12g}"
        elif shown != self.former:
            return
        # Write a new attributes row, because other states share the old row. Drop the
        # device class, which may not allow the new unit.
        attributes.pop(ATTR_DEVICE_CLASS, None)
        if self.unit:
            attributes[ATTR_UNIT_OF_MEASUREMENT] = self.unit
        data = json_bytes(attributes)
        state.state_attributes = StateAttributes(
            shared_attrs=data.decode(),
            hash=StateAttributes.hash_shared_attrs_bytes(data),
        )
