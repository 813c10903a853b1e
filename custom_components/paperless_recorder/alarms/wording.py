"""Put the facts of an alarm into words, in any language."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, tzinfo
import time
from typing import Self

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..common.presentation import NameKey, name_in, texts_of
from ..const import DOMAIN
from ..instruments import Level, Side
from .alarm import Alarm, Facts

FAULTS = f"component.{DOMAIN}.entity.event.alarm.state_attributes.error.state."


@dataclass(frozen=True)
class AlarmWording:
    """Makes the messages on alarms, in one language and time zone.

    It holds no reference to Home Assistant, so a thread can use it.
    """

    texts: Mapping[str, str]
    zone: tzinfo

    @classmethod
    def of(cls, hass: HomeAssistant) -> Self:
        """Return the wording in Home Assistant's language and time zone."""
        texts = texts_of(hass, "entity") | texts_of(hass, "common")
        return cls(texts, dt_util.get_default_time_zone())

    def phrase(self, key: str, /, **details: object) -> str:
        """Return one of the integration's common texts."""
        return self.texts.get(f"component.{DOMAIN}.common.{key}", key).format(**details)

    def moment(self, timestamp: float) -> str:
        """Return a time of day, with its date unless that is today."""
        local = datetime.fromtimestamp(timestamp, self.zone)
        if local.date() == datetime.fromtimestamp(time.time(), self.zone).date():
            return f"{local:%H:%M}"
        return f"{local:{self.phrase('report_date')} %H:%M}"

    def name(self, name: str | NameKey) -> str:
        """Return a name as the user gave it, or else translated."""
        return name if isinstance(name, str) else name_in(self.texts, name)

    def names(self, facts: Facts) -> Facts:
        """Return the names of the point and its channel, translated."""
        names = Facts(name=self._own_name(facts))
        if "channel" in facts:
            names["channel"] = self.name(facts["channel"])
        return names

    def summary(self, alarm: Alarm) -> str:
        """Return the one-line description of an alarm."""
        return alarm.summary or self.raised(alarm.facts, alarm.level, alarm.side)

    def raised(self, facts: Facts, level: Level, side: Side | None) -> str:
        """Return the words for a condition that has come on."""
        if side and "since" in facts:
            text = self._beyond_limit(facts, level, side)
        elif error := facts.get("error"):
            text = self._about_channel(facts, self.texts.get(FAULTS + error, error))
        else:
            text = self._about_channel(facts, self._own_name(facts))
        if facts.get("start_unseen"):
            text = self.phrase("alarm_found_on", summary=text)
        return f"{text}. {facts['text']}" if "text" in facts else text

    def cleared(self, facts: Facts) -> str:
        """Return the words for an alarm that has gone off."""
        what = self.phrase("alarm_cleared", name=self._own_name(facts))
        return self._about_channel(facts, what)

    def recovered(self, facts: Facts) -> str:
        """Return the words for a probe that has a value again."""
        return self._about_channel(facts, self.phrase("probe_recovered"))

    def _own_name(self, facts: Facts) -> str:
        stem = self.name(facts.get("stem", ""))
        return self.name(facts["name"]).removeprefix(stem).strip()

    def _number(self, value: float, facts: Facts) -> str:
        number = str(value).replace(".", self.phrase("decimal_mark"))
        return f"{number} {facts.get('unit') or ''}".strip()

    def _about_channel(self, facts: Facts, what: str) -> str:
        parts = [self.name(facts["channel"]), what] if "channel" in facts else [what]
        if (value := facts.get("value")) is not None:
            parts.append(self._number(value, facts))
        return ", ".join(parts)

    def _beyond_limit(self, facts: Facts, level: Level, side: Side) -> str:
        details = []
        if (value := facts.get("value")) is not None:
            details.append(self._number(value, facts))
        if "limit" in facts:
            limit = self._number(facts["limit"], facts)
            details.append(self.phrase("alarm_limit", limit=limit))
        details.append(self.phrase("alarm_since", time=self.moment(facts["since"])))
        return self.phrase(
            f"{level}_too_{side}",
            channel=self.name(facts["channel"]),
            details=", ".join(details),
        )
