"""Read and write the texts of a batch as a whole."""

from collections.abc import Mapping
from contextlib import suppress

from ..bus.line import Priority
from ..errors import InstrumentError, LinkError, PointError
from ..reading.client import Client
from ..registers.model import BatchPoints
from ..registers.point import Point
from .writer import Writer


async def read_batch(client: Client, batch: BatchPoints) -> tuple[list[str], str]:
    """Read a batch's lines and its recipe from the instrument."""
    *lines, recipe = [
        str(await client.read_point(point, Priority.POLL))
        for point in (*batch.lines, batch.recipe)
    ]
    return lines, recipe


async def write_texts(writer: Writer, texts: Mapping[Point, str]) -> None:
    """Validate all texts, then write each one and confirm it by reading back."""
    writer.ensure_allowed()
    for point, text in texts.items():
        try:
            # If the link is down, the first write below reports that.
            with suppress(LinkError):
                async with writer.stop_signal.interruptible():
                    await writer.text_encoder.prepare(point, text)
            writer.encode(point, text)
        except InstrumentError as error:
            raise PointError(point.key, error) from error

    written: list[str] = []
    for point, text in texts.items():
        try:
            await writer.write(point, text)
        except InstrumentError as error:
            raise PointError(point.key, error, written) from error
        written.append(point.key)
