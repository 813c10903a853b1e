"""Write texts in the encoding that the instrument's own texts show."""

from dataclasses import replace

from ..bus.line import Priority
from ..reading.client import Client, Selection
from ..registers.formats import Encoding, Format, Text
from ..registers.point import Point


class TextEncoder:
    """No manual names an encoding, so each model's is a guess until a text tells."""

    def __init__(self, client: Client, chosen: Encoding | None) -> None:
        """Start with the user's choice, if there is one."""
        self._client = client
        self._chosen = chosen
        self._shown: set[Encoding] = set()
        self._surveyed = False

    @property
    def shown(self) -> set[Encoding]:
        """Return the encodings of all texts that were seen so far."""
        for key, words in self._client.words.items():
            text = self._client.model.by_key[key].format
            if isinstance(text, Text) and (encoding := text.encoding_of(words)):
                self._shown.add(encoding)
        return self._shown

    async def prepare(self, point: Point, value: object) -> None:
        """Look at the instrument's texts, if this value's bytes depend on them."""
        if self._matters(point, value) and not (self._chosen or self._surveyed):
            if isinstance(point.format, Text) and point.format.encoding == "UTF-8":
                self.format_for(point, value).encode(value)  # Refused at once.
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
        # A text in the guessed encoding may be one of ours, so only the other counts.
        others = self.shown - {text.encoding}
        return replace(text, encoding=self._chosen or next(iter(others), text.encoding))
