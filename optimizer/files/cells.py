"""Numbers and dates as spreadsheets spell them. A column is read in one convention, or refused."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from math import isfinite
from zoneinfo import ZoneInfo

from ..errors import InputError

Cell = str | float | datetime

MISSING = frozenset({"", "-", "--", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "null", "none"})
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PLAIN = str.maketrans("\N{MINUS SIGN}\xa0\u202f\u2009\u2019", "-   '")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})[-/., ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})"
    r"(?:(?:t|,? )(\d\d?)[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?([ap]m)?)?"
    r" ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII,
)


def number(text: str, mark: str) -> float | None:
    """The number, if the text is one with this decimal mark."""
    text = text.translate(_PLAIN)
    if len(text) > 40 or not _NUMBERS[mark].fullmatch(text):
        return None
    value = float(re.sub(r"[ ',]" if mark == "." else r"[ '.]", "", text).replace(",", "."))
    return value if isfinite(value) else None


def decimal_marks(cells: Sequence[Cell]) -> set[str]:
    """The marks that some cell can only be read with."""
    texts = {cell.rstrip("% ") for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}
    readings = [[mark for mark in ".," if number(text, mark) is not None] for text in texts]
    return {marks[0] for marks in readings if len(marks) == 1}


def time_zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name and name.upper() != "UTC" else UTC
    except (KeyError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone; use a name such as Europe/Paris") from None


def moment(cell: Cell, order: str, zone: tzinfo) -> float | None:
    """Unix seconds, if the cell is a date in this order of day and month."""
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=cell.tzinfo or zone).timestamp() if cell.year > 1900 else None
    value = cell if isinstance(cell, float) else number(cell, ".") or number(cell, ",")
    if value is not None:
        if 20_000 <= value <= 80_000:  # a spreadsheet's count of days
            return (
                datetime(1899, 12, 30, tzinfo=zone) + timedelta(seconds=round(value * 86_400))
            ).timestamp()
        if 19_500_101 <= value <= 21_001_231:
            digits = str(int(value))
            return moment(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}", order, zone)
        return value if 1e8 <= value < 1e10 else value / 1e3 if 1e11 <= value < 1e13 else None
    if not (found := _DATE.fullmatch(" ".join(str(cell)[:80].lower().split()))):
        return None
    first, second, third, hours, minutes, seconds, half, offset = found.groups()
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isalpha() or (order == "mdy" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    try:
        if offset:
            digits = offset[1:].replace(":", "") if offset[0] in "+-" else "0"
            shift = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
            zone = timezone(-shift if offset[0] == "-" else shift)
        hour = int(hours or 0) % 12 + 12 * (half == "pm") if half else int(hours or 0)
        full_year = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
        month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        start = datetime(full_year, month_number, int(day), hour, int(minutes or 0), tzinfo=zone)
    except ValueError:
        return None
    return start.timestamp() + float((seconds or "0").replace(",", ".")) if full_year > 1900 else None
