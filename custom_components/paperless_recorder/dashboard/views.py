"""The dashboard's views, of built-in cards and those in `cards/`.

No name goes into a Markdown card, so names stay text. Tiles and rows cut off the end of
a name, which is where its number stands, so each name is given the room that it needs.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import batched
from typing import Any

from ..common.inventory import Inventory, Item, Role
from .reports import Download

type Card = dict[str, Any]

OVERVIEW_VALUES = 6
LINES_A_CHART = 8
FULL_WIDTH = {"grid_options": {"columns": "full"}}
# In strategy.js: a built-in row, with its name on a line of its own.
NAMED_ROW = "custom:paperless-recorder-row"
ALARMS_CARD = "custom:paperless-recorder-alarms"
REPORTS_CARD = "custom:paperless-recorder-reports"
# The pixels that a tile leaves for its name on a screen of 320.
HALF_TILE, FULL_TILE = 72, 210


def _row(item: Item) -> Card:
    return {"entity": item.entity_id, "name": item.name}


def _rows(items: Iterable[Item]) -> list[Card]:
    return [{"type": NAMED_ROW, **_row(item)} for item in items]


def _list(items: Iterable[Item]) -> Card:
    return {"type": "entities", "entities": _rows(items), **FULL_WIDTH}


def _tile(item: Item) -> Card:
    return {"type": "tile", **_row(item)}


def _pixels(name: str) -> int:
    """Estimate a name's width on a tile, generously."""
    return sum(
        13 if letter in "mwMW%@" or letter > "ÿ" else 10 if letter.isupper() else 7
        for letter in name
    )


def _tiles(items: Sequence[Item], **options: object) -> list[Card]:
    """Return tiles that are wide enough for their names, or else rows."""
    widest = max((_pixels(item.name) for item in items), default=0)
    size = FULL_WIDTH if widest > HALF_TILE else {}
    return [
        _tile(item) | size | options
        if _pixels(item.name) <= FULL_TILE
        else _list([item])
        for item in items
    ]


def _is(item: Item, state: str) -> Card:
    return {"condition": "state", "entity": item.entity_id, "state": state}


def _grouped[K](items: Iterable[Item], keys: Iterable[K]) -> dict[K, list[Item]]:
    groups: dict[K, list[Item]] = {}
    for item, key in zip(items, keys, strict=True):
        groups.setdefault(key, []).append(item)
    return groups


def _lists(items: Sequence[Item]) -> list[Card]:
    """Return a list for each sub-device, under its name if there are several."""
    pages = _grouped(items, (item.page for item in items))
    cards: list[Card] = []
    for page, rows in pages.items():
        if page and len(pages) > 1:
            cards += [{"type": "heading", "heading": page, "heading_style": "subtitle"}]
        cards += [_list(rows)]
    return cards


def _waiting_alarms(instrument: Inventory) -> Card:
    return {"type": ALARMS_CARD, "device_id": instrument.device.id, **FULL_WIDTH}


def _view_path(instrument: Inventory) -> str:
    return f"instrument-{instrument.device.id}"


def _download(url: str) -> Card:
    # A plain link would carry no login, so the strategy's script signs it on a click.
    return {"action": "fire-dom-event", "paperless_recorder_download": url}


@dataclass(frozen=True)
class Layout:
    """Builds the dashboard in one language."""

    texts: Mapping[str, str]
    hours_to_show: float

    reports: Mapping[str, Sequence[Download]]
    """The latest reports, by device ID."""

    def dashboard(self, instruments: Iterable[Inventory]) -> Card:
        """Return an overview, and a view for each instrument."""
        ordered = sorted(instruments, key=lambda each: each.name.casefold())
        summaries = [self._summary(each) for each in ordered]
        empty = self._section("empty", "mdi:information-outline", [], always=True)
        overview = {
            "title": self.texts["overview"],
            "path": "overview",
            "type": "sections",
            "max_columns": 3,
            "sections": summaries or empty,
        }
        buttons = [item.entity_id for each in ordered if (item := each.find("report"))]
        return {
            "views": [overview, *map(self._view, ordered)],
            "report_buttons": buttons,
        }

    def _section(
        self, title: str, icon: str, cards: list[Card], *, always: bool = False
    ) -> list[Card]:
        heading = {"type": "heading", "heading": self.texts[title], "icon": icon}
        return [{"type": "grid", "cards": [heading, *cards]}] if cards or always else []

    def _summary(self, instrument: Inventory) -> Card:
        heading = {
            "type": "heading",
            "heading": instrument.name,
            "tap_action": {
                "action": "navigate",
                "navigation_path": _view_path(instrument),
            },
        }
        trend = {"type": "trend-graph", "hours_to_show": self.hours_to_show}
        values = instrument.of(Role.MEASUREMENT)[:OVERVIEW_VALUES]
        cards = [
            heading,
            *self._alarms(instrument),
            _waiting_alarms(instrument),
            *_tiles(values, features=[trend]),
        ]
        return {"type": "grid", "cards": cards}

    def _alarms(self, instrument: Inventory) -> list[Card]:
        """Say "no alarm" only where each one is known to be off."""
        alarms, connection = instrument.of(Role.ALARM), instrument.find("connection")
        cards: list[Card] = []
        connected = [_is(connection, "on")] if connection else []
        if connection:
            lost = {
                "condition": "state",
                "entity": connection.entity_id,
                "state_not": "on",
            }
            cards += [
                _tile(connection) | FULL_WIDTH | {"color": "red", "visibility": [lost]}
            ]
        if alarms:
            cards += [
                {
                    "type": "entity-filter",
                    "entities": [row | {"state_color": True} for row in _rows(alarms)],
                    "conditions": [{"condition": "state", "state_not": "off"}],
                    "card": {"type": "entities"},
                    "show_empty": False,
                    "visibility": connected,
                    **FULL_WIDTH,
                },
                {
                    "type": "heading",
                    "heading": self.texts["no_alarm"],
                    "heading_style": "subtitle",
                    "icon": "mdi:check-circle-outline",
                    "visibility": [_is(alarm, "off") for alarm in alarms],
                },
            ]
        return cards

    def _trends(self, measurements: Sequence[Item]) -> list[Card]:
        by_unit = _grouped(measurements, (item.unit for item in measurements))
        return [
            {
                "type": "history-graph",
                "hours_to_show": self.hours_to_show,
                "entities": list(map(_row, lines)),
                **FULL_WIDTH,
            }
            for unit, items in by_unit.items()
            # Channels without a unit need not share a scale.
            for lines in batched(items, LINES_A_CHART if unit else 1, strict=False)
        ]

    def _reports(self, instrument: Inventory) -> list[Card]:
        cards: list[Card] = []
        if button := instrument.find("report"):
            press = {
                "action": "perform-action",
                "perform_action": "button.press",
                "target": {"entity_id": button.entity_id},
            }
            taps = {"tap_action": press, "icon_tap_action": press, "hide_state": True}
            cards += [_tile(button) | taps | FULL_WIDTH]
        for report in self.reports.get(instrument.device.id, ()):
            badges = [
                {"type": "button", "text": kind.upper(), "tap_action": _download(url)}
                for kind, url in report.urls.items()
            ]
            heading = {"heading": report.label, "heading_style": "subtitle"}
            cards += [{"type": "heading", **heading, "badges": badges}]
        if button or cards:
            signals = [
                {"entity_id": item.entity_id, "name": item.name}
                for item in instrument.of(Role.STATE, Role.INPUT)
                if item.entity_id.startswith(("binary_sensor.", "switch."))
            ]
            own = {"device_id": instrument.device.id, "signals": signals}
            cards += [{"type": REPORTS_CARD, **own, **FULL_WIDTH}]
        return cards

    def _view(self, instrument: Inventory) -> Card:
        of, section = instrument.of, self._section
        values = _tiles(of(Role.MEASUREMENT, Role.COUNTER, Role.STATE))
        trends = section("trends", "mdi:chart-line", self._trends(of(Role.MEASUREMENT)))
        now: list[Card] = [
            *section("alarms", "mdi:alarm-light-outline", self._alarms(instrument)),
            {"cards": [_waiting_alarms(instrument)]},
            *section("values", "mdi:gauge", values),
            *section("batch", "mdi:text-box-outline", _lists(of(Role.BATCH_LINE))),
            *section("reports", "mdi:file-chart-outline", self._reports(instrument)),
            *section("connection", "mdi:lan-connect", _tiles(of(Role.LINK))),
        ]
        return {
            "title": instrument.name,
            "path": _view_path(instrument),
            "type": "sections",
            "max_columns": 3,
            "sections": [
                {
                    "type": "grid",
                    "cards": [card for each in now for card in each["cards"]],
                },
                *(each | {"column_span": 2} for each in trends),
                *section(
                    "limits", "mdi:arrow-collapse-vertical", _lists(of(Role.LIMIT))
                ),
                *section("inputs", "mdi:import", _lists(of(Role.INPUT))),
                *section("texts", "mdi:form-textbox", _lists(of(Role.TEXT))),
            ],
        }
