"""All that is known of one instrument's alarms, whether its entry is loaded or not."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
import time
from typing import Any, Literal, NotRequired, TypedDict

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..channels.ranges import Excursion
from ..common.registry import instrument_id
from ..const import DOMAIN
from ..record.journal import ALARM, JournalEntry
from ..record.writer import async_get_record
from .waiting import Alarm, AlarmList

# Polls with changes, while nobody listens yet.
MOST_HELD = 100

type LossKind = Literal["connection", "alarms"]


class Change(TypedDict):
    """An alarm or a probe that came on, or went off."""

    event_type: str
    attributes: dict[str, Any]
    number: int | None
    """That of its alarm, if it has one to answer."""
    worth_a_message: bool
    is_event: NotRequired[bool]
    """False if the point itself has not changed."""


@dataclass
class Loss:
    """A time in which alarms are not seen."""

    since: float
    told: list[float] = field(default_factory=list)
    """The delays after which it has been told."""
    until: float | None = None


class Board:
    """Its state is kept in Home Assistant's storage, so it needs no record."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        stored: Mapping[str, Any],
        on_change: Callable[[Board], None],
    ) -> None:
        """Go on from what `as_stored` gave. Until a poll, the instrument is lost."""
        self.hass = hass
        self.entry = entry
        self._on_change = on_change
        self.list = AlarmList(stored, self._journal)
        self.conditions: dict[str, bool | str] = dict(stored.get("conditions", {}))
        """What was last seen of the points that are on: True, or an error marker."""
        self.excursions = {
            key: Excursion(**each) for key, each in stored.get("excursions", {}).items()
        }
        self.losses: dict[LossKind, Loss] = {
            kind: Loss(**each) for kind, each in stored.get("losses", {}).items()
        }
        self.losses.setdefault("connection", Loss(time.time()))
        self.ended_losses: list[tuple[LossKind, Loss]] = []
        self.untold: list[list[Change]] = list(stored.get("untold", ()))
        """What the triggers are yet to get, poll by poll."""
        self.unfired: list[list[Change]] = list(stored.get("unfired", ()))
        """The same for the event entity."""

    def as_stored(self) -> dict[str, Any]:
        """Return what must outlast a restart."""
        return {
            **self.list.as_stored(),
            "conditions": dict(self.conditions),
            "excursions": {
                key: {"start": each.start} for key, each in self.excursions.items()
            },
            "losses": {kind: asdict(each) for kind, each in self.losses.items()},
            "untold": list(self.untold),
            "unfired": list(self.unfired),
        }

    @property
    def device(self) -> dr.DeviceEntry | None:
        """Return the instrument's device, if it has ever been set up."""
        identifier = DOMAIN, instrument_id(self.entry)
        return dr.async_get(self.hass).async_get_device_by_identifier(
            identifier, self.entry.entry_id
        )

    @property
    def name(self) -> str:
        """Return the instrument's name."""
        device = self.device
        return (device and (device.name_by_user or device.name)) or self.entry.title

    @callback
    def async_changed(self) -> None:
        """Have what is new told, shown and saved."""
        self._on_change(self)

    @callback
    def async_add(self, changes: list[Change], *, has_event_entity: bool) -> None:
        """Take the changes of one poll."""
        # Chatter must not push another alarm's message out.
        if any(each["worth_a_message"] for each in changes):
            self.untold = [*self.untold, changes][-MOST_HELD:]
        self.unfired = [*self.unfired, changes][-MOST_HELD:] if has_event_entity else []
        self.async_changed()

    @callback
    def async_set_lost(self, kind: LossKind, *, lost: bool) -> None:
        """Begin or end a loss."""
        if lost == (kind in self.losses) or self.hass.is_stopping:
            return
        if lost:
            self.losses[kind] = Loss(time.time())
        else:
            loss = self.losses.pop(kind)
            loss.until = time.time()
            if loss.told or self.hass.is_running:
                self.ended_losses.append((kind, loss))
        self.async_changed()

    @callback
    def async_acknowledge(
        self, alarms: Iterable[Alarm], user: str | None, note: str | None
    ) -> None:
        """Answer those of these alarms that still wait."""
        self.list.acknowledge(
            [each for each in alarms if each.waits], user, time.time(), note
        )
        self.async_changed()

    def _journal(self, alarm: Alarm) -> None:
        entry = JournalEntry(alarm.start, ALARM, alarm.point, vars(alarm).copy())
        async_get_record(self.hass).async_note(instrument_id(self.entry), entry)


def alarms_in(
    journal: Iterable[JournalEntry], live: Iterable[Alarm], start: float, end: float
) -> list[Alarm]:
    """Return the alarms that were on in a period, each as it was last noted."""
    noted = {entry.details["number"]: Alarm(**entry.details) for entry in journal}
    known = {alarm.number: alarm for alarm in live}
    alarms = [each for _, each in sorted((noted | known).items())]
    next_start: dict[str, float] = {}
    for each in reversed(alarms):
        # A kill has made the list forget it. It is known only until it was found again.
        if each.end is None and each.number not in known:
            each.end = next_start.get(each.point, each.start)
        next_start[each.point] = each.start
    return [
        each
        for each in alarms
        if not each.accompanies
        and each.start < end
        and (each.end is None or each.end >= start)
    ]
