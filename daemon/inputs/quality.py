"""Whether a quality mark says good, in the words and codes of control systems and historians."""

import re
from collections.abc import Collection

_GOOD_WORDS = re.compile(r"(good|ok|valid|normal|true|yes|gut|bon|bueno)(?![a-z]*(?:not|bad))", re.IGNORECASE)
_NOT_DATA = re.compile(r"good.?no.?data", re.IGNORECASE)
_UA_SEVERITY = 1 << 30


def code_of(mark: object) -> int | None:
    """From `192`, `192.0`, `0xC0` or `192 (Good)`."""
    found = re.match(r"\s*(0x[0-9a-f]{1,8}|-?[0-9]{1,10})(?![0-9a-z])", str(mark), re.IGNORECASE)
    return found and int(found[1], 16 if "x" in found[1].lower() else 10)


def is_opc_good(code: int) -> bool:
    """OPC DA's good codes. Ignition's lie in the same range."""
    return 192 <= code <= 219


def is_good(mark: object, good: Collection[object] = (), zero_is_good: bool = False) -> bool:
    """`good` lists the good marks, if the user has. 0 is bad in OPC DA, but good in OPC UA, PI and IP.21."""
    text, code = str(mark).strip().casefold(), code_of(mark)
    if good:
        return any(text == str(its).casefold() or (code is not None and code == code_of(its)) for its in good)
    if code is None:
        return bool(_GOOD_WORDS.match(text) and not _NOT_DATA.match(text))
    return code == 0 if zero_is_good else is_opc_good(code)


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
