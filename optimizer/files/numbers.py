"""Numbers as spreadsheets write them, in any locale."""

import re
from collections.abc import Iterable

_SPACES = str.maketrans(
    {" ": None, "\u00a0": None, "\u202f": None, "\u2009": None, "'": None, "\u2019": None, "\u2212": "-"}
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}%?")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?%?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_GROUPED = re.compile(r"\d[ \u00a0\u202f\u2009'\u2019](?!\d{3}(?!\d))")

_SUFFIXED = re.compile(r"([-+\u2212]?[\d.,\s'\u2019]{0,40}\d(?:[eE][-+]?\d+)?+)\s*([^\W\d_].*)")


def split_suffix(text: str) -> tuple[str, str]:
    """`290.8 psi` gives `290.8` and `psi`. Any other text has no suffix."""
    found = _SUFFIXED.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def _bare(text: str) -> str:
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    return "?" if _GROUPED.search(text.rstrip("% \u00a0\u202f")) else text.translate(_SPACES)


def is_ambiguous(text: str) -> bool:
    """`1,234` and `1.234` are each a thousand in some places, and about one in others."""
    return bool(_EITHER.fullmatch(_bare(text)))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal ones."""
    marks = set()
    for text in map(_bare, texts):
        fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def read_number(text: str, mark: str) -> float | None:
    """None if it is not a number. One with a percent sign is given as a fraction."""
    text = _bare(text)
    if not _FORMS[mark].fullmatch(text):
        return None
    value = float(text.rstrip("%").replace("," if mark == "." else ".", "").replace(",", "."))
    return None if abs(value) > 1e30 else float(f"{value / 100:.15g}") if text.endswith("%") else value
