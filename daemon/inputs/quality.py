"""Whether a quality mark says good, in the words and codes of control systems and historians."""

import re
from collections.abc import Collection

_GOOD_WORDS = re.compile(r"(good|ok|valid|normal|gut|bon|bueno)(?![a-z]*(?:not|bad))", re.IGNORECASE)
_NOT_DATA = re.compile(r"good.?no.?data", re.IGNORECASE)
_TRUE, _FALSE = ("true", "yes"), ("false", "no")

_UA_SEVERITY, _UA_MEANING, _UA_NO_DATA = 1 << 30, 0xFFFF_0000, 0x00A5_0000
_UA_FLAGS = 0xC780
"""Such as "at its high limit". They leave a code's meaning as it is, and come with one of `_UA_FLAGGED`."""
_UA_FLAGGED = 0xC400
_UA_PARTS = ("Code", "Symbol", "code", "symbol")


def code_of(mark: object) -> int | None:
    """From `192`, `192.0`, `0xC0` or `192 (Good)`."""
    found = re.match(r"\s*(0x[0-9a-f]{1,8}|-?[0-9]{1,10})(?![0-9a-z])", str(mark), re.IGNORECASE)
    return found and int(found[1], 16 if "x" in found[1].lower() else 10)


def is_opc_good(code: int) -> bool:
    """OPC DA's good codes. Ignition's lie in the same range."""
    return 192 <= code <= 219


def _ua_meaning(code: int) -> int | None:
    """An OPC UA code without its flags. None for a number that can be no such code."""
    low = code & ~_UA_MEANING
    return code & _UA_MEANING if not low or (low & _UA_FLAGGED and not low & ~_UA_FLAGS) else None


def is_good(mark: object, good: Collection[object] = (), zero_is_good: bool = False) -> bool:
    """`good` lists the user's marks, which add to the usual ones. 0 is bad in OPC DA, but good in OPC UA, PI and IP.21.

    A list may show that a flag is the other way round: with `false` in it `true` is bad, and with 1 in it 0 is.
    """
    if isinstance(mark, dict):
        return _is_good_status(mark, good)
    text, code = str(mark).strip().casefold(), code_of(mark)
    words = {str(its).casefold() for its in good}
    codes = {its for its in map(code_of, good) if its is not None}
    if text in words or code in codes:
        return True
    if text in _TRUE:
        return words.isdisjoint(_FALSE) and 0 not in codes
    if code is None:
        return bool(_GOOD_WORDS.match(text) and not _NOT_DATA.match(text))
    if not zero_is_good and code < _UA_SEVERITY:
        return is_opc_good(code)
    return _is_good_ua_code(code, codes)


def _is_good_ua_code(code: int, listed: Collection[int]) -> bool:
    if (meaning := _ua_meaning(code)) is None:
        return False
    of_another_scheme = any(_ua_meaning(its) is None for its in listed)
    usual = meaning < _UA_SEVERITY and meaning != _UA_NO_DATA and not of_another_scheme
    return usual or meaning in listed


def _is_good_status(status: dict[object, object], good: Collection[object]) -> bool:
    """OPC UA's JSON gives a code, a symbol or both, and may leave out those that say Good."""
    parts = [part for key, part in status.items() if part is not None and key in _UA_PARTS]
    return not status or any(is_good(str(part), good, zero_is_good=True) for part in parts)


def is_ua_fault(mark: object) -> bool:
    """Whether it can only be an OPC UA status of Bad or Uncertain, whatever key it stands under."""
    if isinstance(mark, dict):
        return any(is_ua_fault(str(mark.get(key))) for key in _UA_PARTS)
    return (code_of(mark) or 0) >= _UA_SEVERITY or str(mark).startswith(("Bad", "Uncertain"))


def zero_means_good(codes: Collection[int]) -> bool | None:
    """What the codes of a whole column show of their scheme. None if they leave it open."""
    if any(map(is_opc_good, codes)):
        return False
    if all(code <= 0 or code >= _UA_SEVERITY for code in codes):
        return True
    return (
        False
        if 0 not in codes and all(code < 192 and code % 4 == 0 and code != 100 for code in codes)
        else None
    )
