"""Names of wells and plant, as people type them."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence


def loose_name(name: str) -> str:
    """The same for spellings that differ only in case, spacing, letter width or a closing full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def one_spelling(typed: Sequence[str], known: Iterable[str], note: Callable[[str], None]) -> list[str]:
    """Each name as the field spells it, or else as it was typed most often."""
    exact = dict.fromkeys(known)
    spellings: dict[str, str] = {}
    for name in (*exact, *(name for name, _ in Counter(typed).most_common())):
        spellings.setdefault(loose_name(name), name)
    chosen = {name: name if name in exact or not name else spellings[loose_name(name)] for name in typed}
    for name, spelling in chosen.items():
        if name != spelling:
            note(f"{name!r} is taken to be {spelling!r}")
    return [chosen[name] for name in typed]
