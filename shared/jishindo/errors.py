"""Messages for users, in English and Japanese."""

from collections.abc import Iterable
from typing import NamedTuple


class Text(NamedTuple):
    en: str
    ja: str

    def at(self, file: str, line: int | None = None) -> "Text":
        """The same message, led by the place it is about."""
        if line is None:
            return Text(f"{file}: {self.en}", f"{file}: {self.ja}")
        return Text(f"{file}, line {line}: {self.en}", f"{file} {line}行目: {self.ja}")


class InputError(ValueError):
    """The user's data can't be used. The message names the cause and is shown as it is."""

    def __init__(self, en: str, ja: str | None = None) -> None:
        super().__init__(en)
        self.text = Text(en, ja or en)

    def at(self, file: str, line: int | None = None) -> "InputError":
        return InputError(*self.text.at(file, line))


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few of a list, for a message."""
    shown: list[str] = []
    for item in items:
        if len(shown) == most:
            shown.append("…")
            break
        shown.append(str(item)[:60])
    return ", ".join(shown)


def in_both(name: str, texts: Iterable[Text]) -> dict[str, list[str]]:
    """As a summary lists them."""
    pairs = list(texts)
    return {name: [each.en for each in pairs], f"{name}_ja": [each.ja for each in pairs]}
