"""A deck's files: finding them, and their lines without comments."""

import re
from collections.abc import Iterator
from pathlib import Path

from .records import Line

_CODE = re.compile(r"""(?:'[^']*'|"[^"]*"|[^-]|-(?!-))*+""")
_PATH = re.compile(r"""'([^']*)'|"([^"]*)"|(\S+?)/?(?=\s|$)""")
_SKIPS = ("SKIP", "SKIP100", "ENDSKIP")


class Lines:
    """A file's lines, without what SKIP hides, which may be part of a keyword."""

    def __init__(self, text: str) -> None:
        self._lines = _not_skipped(_without_comments(text))
        self.coming = next(self._lines, None)

    def take(self) -> Line:
        assert self.coming
        line, self.coming = self.coming, next(self._lines, None)
        return line


def _without_comments(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.rstrip("\x1a").split("\n"), 1):
        if "--" in line:
            quoted = "'" in line or '"' in line
            line = code[0] if quoted and (code := _CODE.match(line)) else line.partition("--")[0]
        if stripped := line.strip():
            yield Line(number, stripped, line[0].isspace())


def _not_skipped(lines: Iterator[Line]) -> Iterator[Line]:
    skipping, before = False, ""
    for line in lines:
        is_switch = line.text[0] in "SsEe" and line.word.upper() in _SKIPS and not line.ends_record
        if is_switch and before.upper() != "TITLE":
            skipping = line.word.upper() != "ENDSKIP"
        elif not skipping:
            before = line.text
            yield line


def paths_in(line: Line) -> list[str]:
    """Here a slash inside a word is part of a path."""
    return [word for found in _PATH.findall(line.text[:5000]) if (word := "".join(found).strip()) != "/"]


def find_file(folder: Path, name: str) -> Path | None:
    """A deck made on Windows may spell a name in another case."""
    try:
        for part in Path(name).parts:
            alike = (
                []
                if (folder / part).exists()
                else [path for path in folder.iterdir() if path.name.lower() == part.lower()]
            )
            folder = alike[0] if len(alike) == 1 else folder / part
        return folder if folder.is_file() else None
    except (OSError, ValueError):
        return None
