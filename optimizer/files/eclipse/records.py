"""A keyword's lines, as records of items."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..tuning import MOST_ITEMS

_TOKEN = re.compile(r"""(?:\d*\*)?(?:'[^']*'|"[^"]*")|/|[^\s,/]+""")
_REPEAT = re.compile(r"([0-9]+)\*(.*)")


class Line(NamedTuple):
    number: int
    text: str
    """Without its comment, and never empty."""
    indented: bool = False

    @property
    def word(self) -> str:
        return self.text.split(None, 1)[0]

    @property
    def rest(self) -> str:
        return self.text.removeprefix(self.word).lstrip()

    @property
    def ends_record(self) -> bool:
        """A slash inside quotes ends nothing."""
        return "/" in self.text and "/" in _TOKEN.findall(self.text)


class Record(NamedTuple):
    place: str
    """The file and the line."""
    items: list[str]

    def item(self, number: int) -> str:
        """Counted from 1, as the manuals do. A defaulted item is the empty text."""
        return self.items[number - 1] if number <= len(self.items) else ""


@dataclass(frozen=True)
class Keyword:
    name: str
    path: Path
    line: int
    units: str
    """The deck's unit system at this keyword. Empty in a loose file that names none."""
    body: list[Line]
    in_action: bool = False

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"

    def records(self) -> Iterator[Record]:
        """Items up to each slash, with `3*1.5` written out."""
        for place, tokens in self._tokens():
            yield Record(place, _written_out(tokens, place))
        if self.body and not self.body[-1].ends_record:
            raise InputError(
                f"{self.path}:{self.body[-1].number}: the last record of {self.name} has no closing /"
            )

    def raw_records(self) -> Iterator[Record]:
        """As they stand, for a keyword in which `*` may multiply, or whose form is not known."""
        for place, tokens in self._tokens():
            yield Record(place, [_unquoted(token) for token in tokens])

    def _tokens(self) -> Iterator[Record]:
        """What follows a slash on its line is a comment."""
        tokens: list[str] = []
        for line in self.body:
            found = _TOKEN.findall(line.text)
            if "/" in found:
                yield Record(f"{self.path}:{line.number}", tokens + found[: found.index("/")])
                tokens = []
            else:
                tokens += found


def _unquoted(token: str) -> str:
    return token.strip("'\" ")


def _written_out(tokens: list[str], place: str) -> list[str]:
    items: list[str] = []
    for token in tokens:
        count, text = "1", token
        if "*" in token and (repeat := _REPEAT.fullmatch("1*" if token == "*" else token)):
            count, text = repeat.groups()
        if len(count) > 9 or len(items) + int(count) > MOST_ITEMS:
            raise InputError(f"{place}: a record of more than {MOST_ITEMS:,} items; is a / missing?")
        items += [_unquoted(text)] * int(count)
    return items
