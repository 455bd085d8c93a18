"""Names of wells and plant, as people type them."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import pairwise

from ..errors import InputError
from ..field import Field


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


def in_two_places(things: Iterable[Hashable], places: Sequence[str]) -> int | None:
    """The first row that gives a thing another place than an earlier row did."""
    first: dict[Hashable, str] = {}
    for row, (thing, place) in enumerate(zip(things, map(loose_name, _unmerged(places)), strict=True)):
        if place and first.setdefault(thing, place) != place:
            return row
    return None


def told_apart(
    wells: Sequence[str], places: Sequence[str], header: str, field: Field, note: Callable[[str], None]
) -> list[str]:
    """Each row's well, named as `North W1` if another place, such as a field or a pad, has a W1 too.

    `places` is the column under `header`. A well of `field` keeps its name where that can be told.
    """
    places = one_spelling(_unmerged(places), (), lambda _: None)
    homes = {loose_name(well.id): network.id for network in field.networks for well in network.wells}
    found: dict[str, dict[str, str]] = {}
    for well, place in zip(wells, places, strict=True):
        found.setdefault(loose_name(well), {}).setdefault(place, well)
    names: dict[tuple[str, str], str] = {}
    for key, spellings in found.items():
        full = {place: f"{place} {well}" for place, well in spellings.items() if place and well}
        new = [place for place, name in full.items() if loose_name(name) not in homes]
        if len(full) < 2:
            names |= {(key, place): name for place, name in full.items() if place not in new}
            continue
        well, ours = next(iter(spellings.values())), new
        if len(new) > 1:
            own = {loose_name(field.name), loose_name(homes.get(key, ""))}
            ours = [place for place in new if loose_name(place) in own]
        remedy = f"If they are one well, give --column '{header}=ignore'"
        clash = f"there is a well {well} in each {header} of {' and '.join(full)}"
        if "" in spellings:
            raise InputError(f"{clash}, and a row that names no {header}. {remedy}")
        if key in homes and new:
            if len(ours) != 1:
                raise InputError(
                    f"{clash}. Keep only one's rows, or name them {' and '.join(full.values())} in the field. {remedy}"
                )
            full[ours[0]] = spellings[ours[0]]
        note(f"{clash}; they are taken as {' and '.join(full.values())}. {remedy}")
        names |= {(key, place): name for place, name in full.items()}
    return [names.get((loose_name(well), place), well) for well, place in zip(wells, places, strict=True)]


def _unmerged(texts: Sequence[str]) -> Sequence[str]:
    """A merged cell has its text in the first row only."""
    if any(one == other for one, other in pairwise(filter(None, texts))):
        return texts
    return carried_on(texts)


def carried_on(texts: Sequence[str]) -> list[str]:
    """Each empty text as the one before it."""
    filled = [""]
    for text in texts:
        filled.append(text or filled[-1])
    return filled[1:]
