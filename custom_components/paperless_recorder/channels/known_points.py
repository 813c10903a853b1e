"""List an entry's points, even while its instrument is offline."""

from collections.abc import Mapping
from typing import cast

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_MODEL

from ..const import SUBENTRY_FRAME
from ..coordinator import RecorderConfigEntry
from ..instruments import FAMILIES, Frame, Point, frame_points

FULLY_EQUIPPED = {
    "version": 4,
    "third_block_starts_with": 1,
    "channels": 4,
    "switch_outputs": 4,
    "little_endian": 0,
}


def known_points(entry: RecorderConfigEntry) -> Mapping[str, Point]:
    """Return an entry's points by key.

    For an entry that is not loaded, return all points that its model can have. Their
    kinds and units are valid, but their addresses must not be used.
    """
    if entry.state is ConfigEntryState.LOADED:
        return entry.runtime_data.model.by_key
    model = FAMILIES[entry.data[CONF_MODEL]].build(FULLY_EQUIPPED, "high_word_first")
    points = list(model.points)
    for frame in entry.get_subentries_of_type(SUBENTRY_FRAME):
        assert model.frames is not None
        points += frame_points(model.frames, cast(Frame, frame.data), stored=True)
    return {point.key: point for point in points}
