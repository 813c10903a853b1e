"""The register map of an instrument with its newest version and every option."""

from custom_components.paperless_recorder.channels.known_points import FULLY_EQUIPPED
from custom_components.paperless_recorder.instruments.registers.model import (
    Family,
    Model,
)


def largest_model(family: Family) -> Model:
    """Return the map that has all of the family's points."""
    return family.build(FULLY_EQUIPPED, "high_word_first")
