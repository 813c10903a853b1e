"""The dashboard's views, of built-in cards and those in `cards/`.

No name goes into a Markdown card, so names stay text. Built-in tiles and rows cut off
the end of a name, which is where its number stands, so ours wrap them.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..common.inventory import Inventory, Item, Role
from .reports import batch_signals

type Card = dict[str, Any]

MAX_OVERVIEW_VALUES = 6
# More values than these get the whole width of their view.
MAX_VALUES_IN_A_COLUMN = 12
COLUMNS = 3
FULL_WIDTH = {"grid_options": {"columns": "full"}}
# In strategy.js: a built-in row, with its name on a line of its own.
NAMED_ROW = "custom:paperless-recorder-row"
ALARMS_CARD = "custom:paperless-recorder-alarms"
CHANNEL_CARD = "custom:paperless-recorder-channel"
LIMIT_ROW = "custom:paperless-recorder-limit"
REPORTS_CARD = "custom:paperless-recorder-reports"
STATUS_CARD = "custom:paperless-recorder-status"
TREND_CARD = "custom:paperless-recorder-trend"


def _row(item: Item) -> Card:
    return {"entity": item.entity_id, "name": item.name}


def _tiles(items: Iterable[Item], **options: object) -> list[Card]:
    return [{"type": CHANNEL_CARD, **_row(item), **options} for item in items]


def _wide_tiles(items: Iterable[Item]) -> list[Card]:
    """Return tiles with room for a long state, such as a counter's or a text."""
    return _tiles(items, grid_options={"columns": 12})


def _grid(cards: Iterable[Card], columns: int = 1) -> Card:
    return {"type": "grid", "cards": list(cards), "column_span": columns}


def _card(kind: str, instrument: Inventory, **options: object) -> Card:
    return {"type": kind, "device_id": instrument.device.id, **options, **FULL_WIDTH}


def _view_path(instrument: Inventory) -> str:
    return f"instrument-{instrument.device.id}"


def _by_page(items: Iterable[Item]) -> dict[str | None, list[Item]]:
    pages: dict[str | None, list[Item]] = {}
    for item in items:
        pages.setdefault(item.page, []).append(item)
    return pages


@dataclass(frozen=True)
class Layout:
    """Builds the dashboard for one user, in their language."""

    texts: Mapping[str, str]
    hours_to_show: float
    may_control: Callable[[str], bool]

    def dashboard(self, instruments: Iterable[Inventory]) -> Card:
        """Return an overview, and a view for each instrument."""
        ordered = sorted(instruments, key=lambda each: each.name.casefold())
        paths = {each.device.id: _view_path(each) for each in ordered}
        status = {"type": STATUS_CARD, "navigation_paths": paths, **FULL_WIDTH}
        summaries = [self._summary(each) for each in ordered]
        empty = _grid([self._heading("empty", "mdi:information-outline")])
        overview = {
            "title": self.texts["overview"],
            "path": "overview",
            "type": "sections",
            "max_columns": COLUMNS,
            "sections": [
                _grid([status], min(len(ordered), COLUMNS) or 1),
                *(summaries or [empty]),
            ],
        }
        return {"views": [overview, *map(self._view, ordered)]}

    def _heading(self, title: str, icon: str) -> Card:
        return {"type": "heading", "heading": self.texts[title], "icon": icon}

    def _titled(self, title: str, icon: str, cards: list[Card]) -> list[Card]:
        return [self._heading(title, icon), *cards] if cards else []

    def _summary(self, instrument: Inventory) -> Card:
        heading = {
            "type": "heading",
            "heading": instrument.name,
            "tap_action": {
                "action": "navigate",
                "navigation_path": _view_path(instrument),
            },
        }
        graph = {"type": "trend-graph", "hours_to_show": self.hours_to_show}
        values = instrument.of(Role.MEASUREMENT)[:MAX_OVERVIEW_VALUES]
        alarms = _card(ALARMS_CARD, instrument)
        return _grid([heading, alarms, *_tiles(values, features=[graph])])

    def _list(self, items: Iterable[Item], **row_options: object) -> Card:
        """Return a card of rows, with no field for what the user may not control."""
        rows = [
            {"type": NAMED_ROW, **_row(item), **row_options}
            if item.entity_id.startswith("sensor.") or self.may_control(item.entity_id)
            else {"type": NAMED_ROW, **_row(item), "row_type": "simple-entity"}
            for item in items
        ]
        return {"type": "entities", "entities": rows, **FULL_WIDTH}

    def _lists(self, items: Sequence[Item]) -> list[Card]:
        """Return a list for each sub-device, under its name if there are several."""
        pages = _by_page(items)
        cards: list[Card] = []
        for page, own in pages.items():
            if page and len(pages) > 1:
                subtitle = {"heading": page, "heading_style": "subtitle"}
                cards += [{"type": "heading", **subtitle}]
            cards += [self._list(own)]
        return cards

    def _limits(self, instrument: Inventory) -> Iterator[list[Card]]:
        """Yield the cards of a section for each sub-device that has limits."""
        heading = self._heading("limits", "mdi:arrow-collapse-vertical")
        pages = _by_page(instrument.of(Role.LIMIT))
        for page, own in pages.items():
            if page and len(pages) > 1:
                rows = self._list(own, type=LIMIT_ROW, group=page)
                yield [heading | {"heading": page}, rows]
            else:
                yield [heading, self._list(own, type=LIMIT_ROW)]

    def _trend(self, instrument: Inventory) -> list[Card]:
        if not instrument.of(Role.MEASUREMENT):
            return []
        signals = [
            {"entity_id": each.entity_id, "name": each.name}
            for each in batch_signals(instrument)
        ]
        options = {"hours_to_show": self.hours_to_show, "signals": signals}
        return [_card(TREND_CARD, instrument, **options)]

    def _reports(self, instrument: Inventory) -> list[Card]:
        cards: list[Card] = []
        if (button := instrument.find("report")) and self.may_control(button.entity_id):
            press = {
                "action": "perform-action",
                "perform_action": "button.press",
                "target": {"entity_id": button.entity_id},
            }
            taps = {"tap_action": press, "icon_tap_action": press, "hide_state": True}
            cards += [{"type": "tile", **_row(button), **taps, **FULL_WIDTH}]
        if button or instrument.of(Role.MEASUREMENT, Role.COUNTER):
            cards += [_card(REPORTS_CARD, instrument)]
        return cards

    def _view(self, instrument: Inventory) -> Card:
        of, titled, lists = instrument.of, self._titled, self._lists
        status = [_card(STATUS_CARD, instrument), _card(ALARMS_CARD, instrument)]
        tiles = _tiles(of(Role.MEASUREMENT)) + _wide_tiles(of(Role.COUNTER))
        values = titled("values", "mdi:gauge", tiles)
        trend = titled("trends", "mdi:chart-line", self._trend(instrument))
        if len(tiles) > MAX_VALUES_IN_A_COLUMN:
            sections = [_grid(each, COLUMNS) for each in (status, values, trend)]
        else:
            sections = [_grid([*status, *values]), _grid(trend, COLUMNS - 1)]
        further = (
            titled("reports", "mdi:file-chart-outline", self._reports(instrument)),
            titled("batch", "mdi:text-box-outline", lists(of(Role.BATCH_LINE))),
            titled("states", "mdi:toggle-switch-outline", _wide_tiles(of(Role.STATE))),
            *self._limits(instrument),
            titled("inputs", "mdi:import", lists(of(Role.INPUT))),
            titled("texts", "mdi:form-textbox", lists(of(Role.TEXT))),
            titled("connection", "mdi:lan-connect", _wide_tiles(of(Role.LINK))),
        )
        sections += map(_grid, further)
        return {
            "title": instrument.name,
            "path": _view_path(instrument),
            "type": "sections",
            "max_columns": COLUMNS,
            "sections": [each for each in sections if each["cards"]],
        }
