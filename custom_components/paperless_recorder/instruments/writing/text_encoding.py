"""Write texts in the encoding that the instrument's own texts use."""

from dataclasses import replace

from ..bus.line import Priority
from ..reading.client import Client, Selection
from ..registers.formats import Encoding, Format, Text
from ..registers.point import Point


class TextEncoder:
    """Chooses the encoding in which texts are written to an instrument.

    No manual names an encoding, so each model's default is a guess until a text read
    from the instrument reveals the real one.
    """

    def __init__(self, client: Client, chosen: Encoding | None) -> None:
        """Start with the encoding that the user has chosen, if any."""
        self._client = client
        self._chosen = chosen
        self._shown: set[Encoding] = set()
        self._surveyed = False

    @property
    def shown(self) -> set[Encoding]:
        """Return the encodings found in all texts that were read so far."""
        for key, words in self._client.words.items():
            text = self._client.model.by_key[key].format
            if isinstance(text, Text) and (encoding := text.encoding_of(words)):
                self._shown.add(encoding)
        return self._shown

    async def prepare(self, point: Point, value: object) -> None:
        """Read the instrument's sample texts, if this value's encoding matters."""
        if self._matters(point, value) and not (self._chosen or self._surveyed):
            if isinstance(point.format, Text) and point.format.encoding == "UTF-8":
                # Reject an invalid text before any read.
                self.format_for(point, value).encode(value)
            texts = Selection(self._client.model.encoding_samples)
            await self._client.read(texts, Priority.WRITE)
            self._surveyed = bool(self.shown)

    @staticmethod
    def _matters(point: Point, value: object) -> bool:
        return (
            isinstance(point.format, Text)
            and point.format.encoding != "ASCII"
            and isinstance(value, str)
            and len(value) <= point.format.limit
            and not value.isascii()
        )

    def format_for(self, point: Point, value: object) -> Format:
        """Return the format in which to write this value."""
        text = point.format
        if not (isinstance(text, Text) and self._matters(point, value)):
            return text
        # A text in the guessed encoding may have been written by us, so only the other
        # encoding counts as evidence.
        others = self.shown - {text.encoding}
        return replace(text, encoding=self._chosen or next(iter(others), text.encoding))
