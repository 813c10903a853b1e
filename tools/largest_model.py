"""The register map of an instrument with its newest version and every option."""

from custom_components.paperless_recorder.instruments.registers.model import (
    Family,
    Model,
)

# Each family takes the keys that it knows.
FULLY_EQUIPPED = {
    "version": 4,
    "third_block_starts_with": 1,
    "channels": 4,
    "switch_outputs": 4,
    "little_endian": 0,
}


def largest_model(family: Family) -> Model:
    """Return the map that has all of the family's points."""
    return family.build(FULLY_EQUIPPED, "high_word_first")
