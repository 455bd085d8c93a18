"""A deck as a simulator reads it: through INCLUDE and PATHS, past SKIP, and up to END."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..text import decode_loosely, read_bytes
from ..tuning import DEEPEST, LARGEST_DECK, MOST_INCLUDES, MOST_ITEMS

UNIT_SYSTEMS = ("METRIC", "FIELD", "LAB", "PVT-M")
_SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
_ACTIONS = ("ACTION", "ACTIONG", "ACTIONR", "ACTIONS", "ACTIONW", "ACTIONX", "DELAYACT")
_CODE = re.compile(r"""(?:'[^']*'|"[^"]*"|[^-]|-(?!-))*""")
_ITEM = re.compile(r"""(?:(\d*)\*)?('[^']*'|"[^"]*")|/|[^\s,/]+""")
_PATH = re.compile(r"""'([^']*)'|"([^"]*)"|(\S+?)/?(?=\s|$)""")
_REPEAT = re.compile(r"([0-9]+)\*(.*)")
_LONE_WORD = re.compile(r"[A-Za-z][\w+-]{0,15}")

Line = tuple[int, str]


class Record(NamedTuple):
    place: str
    """The file and the line."""
    items: list[str]

    def item(self, number: int) -> str:
        """Counted from 1, as the manuals do. A defaulted item is the empty text."""
        return self.items[number - 1] if number <= len(self.items) else ""

    def number(self, number: int) -> float | None:
        text = self.item(number)
        try:
            value = float(text.upper().replace("D", "E")) if text else None
        except ValueError:
            value = float("nan")
        if value is not None and not abs(value) < 1e30:
            raise InputError(f"{self.place}: item {number} should be a number, not {text[:40]!r}")
        return value


@dataclass(frozen=True)
class Keyword:
    name: str
    path: Path
    line: int
    units: str
    """The deck's unit system at this keyword. Empty in a loose file that names none."""
    body: list[Line]

    def records(self) -> Iterator[Record]:
        """Items up to each slash, with `3*1.5` written out. What follows a slash on its line is a comment."""
        items: list[str] = []
        for number, line in self.body:
            for found in _ITEM.finditer(line):
                if found[0] == "/":
                    yield Record(f"{self.path}:{number}", items)
                    items = []
                    break
                count, text = found[1] or "1", found[2] or found[0]
                if (
                    not found[2]
                    and "*" in text
                    and (repeat := _REPEAT.fullmatch("1*" if text == "*" else text))
                ):
                    count, text = repeat.groups()
                if len(count) > 9 or len(items) + int(count) > MOST_ITEMS:
                    raise InputError(
                        f"{self.path}:{number}: a record of more than {MOST_ITEMS:,} items; is a / missing?"
                    )
                items += [text.strip("'\" ")] * int(count)
        if items:
            raise InputError(
                f"{self.path}:{self.body[-1][0]}: the last record of {self.name} has no closing /"
            )


class _Reader:
    def __init__(self, root: Path, wanted: Collection[str], note: Callable[[str], None]) -> None:
        self._root, self._wanted, self._note = root, wanted, note
        self._aliases: dict[str, str] = {}
        self._section = self._units = ""
        self._bytes = self._files = 0
        self._ended = self._conditional = False

    def _lines(self, path: Path) -> Iterator[Line]:
        """Without comments and what SKIP hides, which may be part of a keyword."""
        data = read_bytes(path, LARGEST_DECK)
        self._bytes, self._files = self._bytes + len(data), self._files + 1
        if self._bytes > LARGEST_DECK or self._files > MOST_INCLUDES:
            raise InputError(
                f"{self._root}: past the limit of {LARGEST_DECK >> 20} MiB or {MOST_INCLUDES:,} files"
            )
        skipping = False
        for number, line in enumerate(decode_loosely(data, str(path))[0].rstrip("\x1a").split("\n"), 1):
            if "--" in line:
                line = (
                    found[0]
                    if ("'" in line or '"' in line) and (found := _CODE.match(line[:5000]))
                    else line.partition("--")[0]
                )
            line = line.strip()
            if line[:1] in "SsEe" and _word(line) in ("SKIP", "SKIP100", "ENDSKIP"):
                skipping = _word(line) != "ENDSKIP"
            elif line and not skipping:
                yield number, line

    def read(self, path: Path, parents: tuple[Path, ...] = ()) -> Iterator[Keyword]:
        lines = self._lines(path)
        line = next(lines, None)
        while line and not self._ended:
            (number, text), line = line, next(lines, None)
            if not text[0].isalpha():
                continue
            name, rest = _word(text), "".join(text.split(None, 1)[1:])
            body = (
                [(number, rest)]
                if "/" in rest and name in ("INCLUDE", "VFPPROD") and rest[0] in "'\"0123456789"
                else []
            )
            if "/" in rest and not body:
                continue  # a record of some other keyword, which starts with a name
            if name in ("INCLUDE", "PATHS") or name in self._wanted:
                while line and not _is_whole(name, body, line[1]):
                    body.append(line)
                    line = next(lines, None)
            if name == "INCLUDE":
                yield from self._include(path, number, body, parents)
            elif name == "PATHS":
                self._aliases |= {words[0]: words[1] for _, its in body if len(words := _paths(its)) > 1}
            elif name in self._wanted and self._conditional:
                self._note(f"{path}:{number}: {name} is inside an action, and is not used")
            elif name in self._wanted:
                yield Keyword(name, path, number, self._units, body)
            elif name == "TITLE":
                line = next(lines, None)
            elif name == "ENDINC" and parents:
                return
            else:
                self._follow(name, bool(rest), line[1] if line else "END")

    def _follow(self, name: str, has_more: bool, following: str) -> None:
        # A group named FIELD may stand alone on a line too, but then data follows it, and not a keyword.
        in_data = not _LONE_WORD.fullmatch(following.split()[0]) or "/" in following
        if name in UNIT_SYSTEMS and (
            self._section == "RUNSPEC" or not (self._section or has_more or in_data)
        ):
            self._units = name
        elif name in _SECTIONS:
            self._section, self._units = name, self._units or "METRIC" * (name == "RUNSPEC")
        elif name in (*_ACTIONS, "ENDACTIO"):
            self._conditional = name != "ENDACTIO"
        self._ended |= name == "END"

    def _include(
        self, path: Path, number: int, body: list[Line], parents: tuple[Path, ...]
    ) -> Iterator[Keyword]:
        name = written = next(iter(_paths(body[0][1] if body else "")), "")
        name = re.sub(r"\$(\w+)", lambda alias: self._aliases.get(alias[1], alias[0]), name).replace(
            "\\", "/"
        )
        # A path counts from the deck's folder. One from the including file's is tried next, for a loose include.
        found = _find(self._root.parent, name) or _find(path.parent, name)
        # These sections describe the rock, and their files are often large, or left behind.
        is_rock = self._section not in ("", "RUNSPEC", "SCHEDULE")
        if is_rock and (found is None or found.stat().st_size > LARGEST_DECK // 8):
            self._note(f"{path}:{number}: {written!r} is missing or very large, and is passed over")
        elif found is None:
            raise InputError(
                f"{path}:{number}: INCLUDE: there is no file {written[:200]!r} in {self._root.parent}"
            )
        elif found.resolve() in (*parents, path.resolve()) or len(parents) > DEEPEST:
            raise InputError(
                f"{path}:{number}: {written!r} includes itself, or is more than {DEEPEST} files deep"
            )
        else:
            yield from self.read(found, (*parents, path.resolve()))


def _word(line: str) -> str:
    return line.split(None, 1)[0].upper() if line else ""


def _paths(line: str) -> list[str]:
    """Here a slash inside a word is part of a path."""
    return [word for found in _PATH.findall(line[:5000]) if (word := "".join(found).strip()) != "/"]


def _is_whole(name: str, body: list[Line], following: str) -> bool:
    if name == "INCLUDE":
        return bool(body)
    if name == "VFPPROD":  # after its first record it is all numbers, up to the next keyword
        return following[0].isalpha() and (_word(following) == name or any("/" in text for _, text in body))
    return bool(body) and body[-1][1].startswith("/") and (len(body) == 1 or "/" in body[-2][1])


def _find(folder: Path, name: str) -> Path | None:
    """A deck made on Windows may spell a name in another case."""
    try:
        for part in Path(name).parts:
            alike = (
                []
                if (folder / part).exists()
                else [its for its in folder.iterdir() if its.name.lower() == part.lower()]
            )
            folder = alike[0] if len(alike) == 1 else folder / part
        return folder if folder.is_file() else None
    except (OSError, ValueError):
        return None


def read_keywords(path: Path, wanted: Collection[str], note: Callable[[str], None]) -> Iterator[Keyword]:
    """VFPPROD, and any wanted keywords whose records end with an empty one."""
    return _Reader(path, wanted, note).read(path)
