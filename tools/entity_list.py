"""Write docs/entities.md from the model tables."""

from collections import defaultdict
import json
from pathlib import Path

from custom_components.paperless_recorder.common.presentation import (
    platform_of,
    section_name,
)
from custom_components.paperless_recorder.instruments.models import FAMILIES
from custom_components.paperless_recorder.instruments.registers.formats import Fault
from custom_components.paperless_recorder.instruments.registers.point import (
    Access,
    Point,
    Rate,
)

from .largest_model import largest_model

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "entities.md"
TEXTS = json.loads(
    (ROOT / "custom_components/paperless_recorder/translations/en.json").read_text()
)

INTRODUCTION = """\
# Entities

<!-- Generated: .venv/minimum/bin/python -m tools.entity_list -->

The tables show each model with its newest version and every option.
[Set-up](setup.md) says what the others lack.

- A **key** ends the entity's unique ID, which begins with the serial number, or with
  the entry's ID where there is none. `n` and `m` are the manual's numbers.
- The **device page** is the child device that holds the entity. Without one, it is on
  the instrument's own page.
- **Enabled at first** counts the entities that set-up enables. "In use" means those
  whose channel did not report "invalid" or "inactive" at that time.
- An entity is **read** every poll, or "slow", which is
  [every few minutes](data-updates.md). A "stored" setting draws on the write budget.

These entities show no register:

| Key | Type | Enabled at first | What it shows or does |
|---|---|---|---|
| `alarm` | event | yes | [Every alarm and probe failure](alarms.md#the-alarm-event) |
| `unacknowledged_alarms` | sensor | yes | How many [alarms](alarms.md) wait |
| `<channel>_out_of_range` | binary sensor | yes | Outside [its range](alarms.md) |
| `connection` | binary sensor | yes | Off while the instrument is lost or paused |
| `failed_requests` | sensor | no | The share of the last 200 requests that failed |
| `poll_time` | sensor | no | The last poll's time on the line |
| `line_load` | sensor | no | The share of the line's time that all polls need |
| `pause` | switch | no | [Frees the port](setup.md#using-the-makers-set-up-program) |
| `report` | button | yes | Makes a [report](reports.md) on the last 24 hours |
| `record_size` | sensor | yes | The size of all instruments' [record](record.md) |
| `stored_writes` | sensor | yes | Writes to flash memory (LOGOSCREEN 600, FISCHER) |
| `sync_clock` | button | yes | Sets the clock (FISCHER) |

A value with an error marker is `unknown`, and its attribute `error` is one of:
{faults}.

A text of more than 255 characters ends in "…", and the attribute `full_text` holds all
of it. A code that the manual does not list is `unknown`, with the attribute `code`.
"""


def _row(points: list[Point], *, decimal: bool) -> str:
    first = points[0]
    slots = {slot: slot for slot in first.placeholders}
    name = TEXTS["entity"][platform_of(first)][first.name]["name"].format_map(slots)
    section = section_name(first.section or "")
    page = TEXTS["device"][section]["name"].format(n="n") if section else ""
    address = str(first.address) if decimal else f"0x{first.address:04X}"
    enabled = "in use" if first.channel else str(sum(p.featured for p in points) or "")
    read = "every poll" if first.rate is Rate.FAST else "slow"
    cells = (
        name,
        f"`{first.key}`",
        str(len(points)),
        platform_of(first).replace("_", " "),
        page,
        f"function 08/{first.address}" if first.bus_counter else address,
        enabled,
        read + (", stored" if first.access is Access.STORED else ""),
    )
    return f"| {' | '.join(cells)} |"


def render() -> str:
    """Return the page."""
    lines = [INTRODUCTION.format(faults=", ".join(f"`{f.value}`" for f in Fault))]
    for family in FAMILIES.values():
        groups = defaultdict(list)
        for point in largest_model(family).points:
            if point.rate is not Rate.ON_DEMAND:
                groups[point.name].append(point)
        lines += [
            f"## {family.name}\n",
            (
                "| Name | Key of the first entity | Number of entities | Type"
                " | Device page | First register | Enabled at first | When it is read |"
            ),
            "|---" * 8 + "|",
            *(
                _row(points, decimal=family.manufacturer == "FISCHER")
                for points in groups.values()
            ),
            "",
        ]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(render())
