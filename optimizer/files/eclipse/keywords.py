"""A deck's keywords as a simulator meets them: through INCLUDE and PATHS, and up to END.

A simulator knows how many records each keyword has. We know that only of those we read, so any other keyword's
data ends at the next line that looks like a keyword.
"""

import re
from collections.abc import Callable, Collection, Container, Iterator
from pathlib import Path

from ...errors import InputError
from ..text import decode_loosely, read_bytes
from ..tuning import DEEPEST, LARGEST_DECK, MOST_INCLUDES
from .lines import Lines, find_file, paths_in
from .records import Keyword, Line

UNIT_SYSTEMS = ("METRIC", "FIELD", "LAB", "PVT-M")
STRAY = "data outside any keyword"
"""In place of a keyword's name."""

_SECTIONS = ("", "RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
_WITHOUT_DATA = {*_SECTIONS, "END", "ENDINC", "ENDACTIO"}
_ACTIONS = ("ACTION", "ACTIONG", "ACTIONR", "ACTIONS", "ACTIONW", "ACTIONX", "DELAYACT")
_RESTARTS = ("RESTART", "LOAD")
"""These stand before the schedule, yet bring wells and limits from another run."""
_REPORTS = re.compile(r"RPT(?!ONLY|RUNSP|CPL|ISOL|HM)\w+")
"""Each has one record of options, many of which are spelled like keywords."""
_OF_NAMED_THINGS = ("W", "G", "C", "N")
"""How the keywords of wells, groups, connections and nodes begin."""
_WORD = re.compile(r"[A-Za-z][\w+-]*")


class _Reader:
    def __init__(
        self, root: Path, note: Callable[[str], None], lists: Collection[str], names: Container[str]
    ) -> None:
        self._root, self._note, self._names = root, note, names
        self._lists = {*lists, "PATHS", "UDQ", "ACTIONX"}
        self._known = {*self._lists, "INCLUDE", "VFPPROD"}
        self._aliases: dict[str, str] = {}
        self._section = self._units = ""
        self._bytes = self._files = 0
        self._ended = self._in_action = False

    def read(self, path: Path, parents: tuple[Path, ...] = ()) -> Iterator[Keyword]:
        lines = self._open(path)
        while lines.coming and not self._ended:
            keyword = self._next_keyword(path, lines)
            if keyword.name == "INCLUDE":
                yield from self._include(keyword, parents)
            elif keyword.name == "ENDINC" and parents:
                return
            elif self._follow(keyword) or _is_decoration(keyword):
                continue
            elif self._is_of_the_schedule(keyword.name):
                yield keyword

    def _open(self, path: Path) -> Lines:
        data = read_bytes(path, LARGEST_DECK)
        self._bytes, self._files = self._bytes + len(data), self._files + 1
        if self._bytes > LARGEST_DECK or self._files > MOST_INCLUDES:
            raise InputError(
                f"{self._root}: past the limit of {LARGEST_DECK >> 20} MiB or {MOST_INCLUDES:,} files"
            )
        return Lines(decode_loosely(data, str(path))[0])

    def _next_keyword(self, path: Path, lines: Lines) -> Keyword:
        first = lines.take()
        if not self._starts_keyword(first):
            name, body = STRAY, [first]
        else:
            name, body = first.word.upper(), [Line(first.number, first.rest)] if first.ends_record else []
        keyword = Keyword(name, path, first.number, self._units, body, self._in_action)
        is_kept = self._is_of_the_schedule(name)
        while lines.coming and not self._is_whole(keyword, lines.coming):
            body.append(lines.take())
            if not is_kept:  # a grid has millions of lines, and the last two tell where it ends
                del body[:-2]
        return keyword

    def _starts_keyword(self, line: Line, in_record: bool = False) -> bool:
        if not (line.text[0].isalpha() and _WORD.fullmatch(line.word)):
            return False
        name = line.word.upper()
        if self._section == "SUMMARY":  # all else there is a vector, or the name of a well or group
            return name in ("SCHEDULE", "INCLUDE", "ENDINC") or (line.text == "END" and not line.indented)
        if in_record:
            return not (line.rest or line.indented)
        if line.ends_record:
            return name in self._known
        if line.rest and line.indented:
            return name in self._known or name in _SECTIONS
        return True

    def _is_whole(self, keyword: Keyword, coming: Line) -> bool:
        name, body = keyword.name, keyword.body
        if name in _WITHOUT_DATA:
            return True
        if name in ("INCLUDE", "TITLE"):
            return bool(body)
        if name == "VFPPROD":  # after its first record it is all numbers
            return coming.text[0].isalpha() and (
                coming.word.upper() == name or any(line.ends_record for line in body)
            )
        if _REPORTS.fullmatch(name):
            return bool(body) and body[-1].ends_record
        if name in self._lists:
            return self._is_whole_list(keyword, coming)
        if not coming.text[0].isalpha() or self._is_next_name(keyword, coming):
            return False
        return self._starts_keyword(coming, in_record=name != STRAY and _ends_in_record(body))

    def _is_whole_list(self, keyword: Keyword, coming: Line) -> bool:
        if _ends_with_empty_record(keyword.body):
            return True
        if coming.text.upper() in self._known and not coming.indented and coming.text not in self._names:
            raise InputError(
                f"{keyword.place}: {keyword.name} has no closing / before {coming.text} on line {coming.number}"
            )
        return False

    def _is_next_name(self, keyword: Keyword, coming: Line) -> bool:
        """Whether the line goes on with a list of wells or groups, though it may look like a keyword."""
        is_open = keyword.name.startswith(_OF_NAMED_THINGS) and not _ends_with_empty_record(keyword.body)
        return is_open and self._section == "SCHEDULE" and coming.word in self._names

    def _follow(self, keyword: Keyword) -> bool:
        """Obeys a keyword that says how to read on. False for any other."""
        name = keyword.name
        if name == "PATHS":
            self._aliases |= {words[0]: words[1] for line in keyword.body if len(words := paths_in(line)) > 1}
        elif name in UNIT_SYSTEMS and self._may_set_units(keyword):
            self._units = name
        elif name in _SECTIONS[_SECTIONS.index(self._section) :]:
            self._section = name
            self._units = self._units or ("METRIC" if name == "RUNSPEC" else "")
        elif name in (*_ACTIONS, "ENDACTIO"):
            self._in_action = name != "ENDACTIO"
        elif name == "END":
            self._ended = True
        else:
            return False
        return True

    def _may_set_units(self, keyword: Keyword) -> bool:
        # In a loose file the group FIELD may stand alone on a line too, but then data follows it.
        heads_loose_file = not self._section and not keyword.body
        return self._section == "RUNSPEC" or heads_loose_file or keyword.name == self._units

    def _is_of_the_schedule(self, name: str) -> bool:
        return self._section in ("", "SCHEDULE") or name in self._known or name in _RESTARTS

    def _include(self, keyword: Keyword, parents: tuple[Path, ...]) -> Iterator[Keyword]:
        written = next(iter(paths_in(keyword.body[0])), "") if keyword.body else ""
        name = re.sub(r"\$(\w+)", lambda alias: self._aliases.get(alias[1], alias[0]), written)
        name = name.replace("\\", "/")
        # A path counts from the deck's folder. One from the including file's is tried next, for a loose include.
        found = find_file(self._root.parent, name) or find_file(keyword.path.parent, name)
        parents = (*parents, keyword.path.resolve())
        # These sections describe the rock, and their files are often large, or left behind.
        is_rock = self._section not in ("", "RUNSPEC", "SCHEDULE")
        if is_rock and (found is None or found.stat().st_size > LARGEST_DECK // 8):
            self._note(f"{keyword.place}: {written!r} is missing or very large, and is passed over")
        elif found is None:
            raise InputError(
                f"{keyword.place}: INCLUDE: there is no file {written[:200]!r} in {self._root.parent}"
            )
        elif found.resolve() in parents or len(parents) > DEEPEST:
            raise InputError(
                f"{keyword.place}: {written!r} includes itself, or is more than {DEEPEST} files deep"
            )
        else:
            yield from self.read(found, parents)


def _is_decoration(keyword: Keyword) -> bool:
    """A spare slash, or a ruled line."""
    return keyword.name == STRAY and not any(record.items for record in keyword.raw_records())


def _ends_in_record(body: list[Line]) -> bool:
    """A ruled line, such as =====, begins none."""
    return bool(body) and not body[-1].ends_record and any(map(str.isalnum, body[-1].text))


def _ends_with_empty_record(body: list[Line]) -> bool:
    return bool(body) and body[-1].text.startswith("/") and (len(body) == 1 or body[-2].ends_record)


def read_keywords(
    path: Path, note: Callable[[str], None], lists: Collection[str] = (), names: Container[str] = ()
) -> Iterator[Keyword]:
    """Every keyword of the schedule, or of a file without sections.

    `lists` are keywords whose records end with an empty one. `names` holds the wells and groups met so far.
    """
    return _Reader(path, note, lists, names).read(path)
