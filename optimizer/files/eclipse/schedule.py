"""A schedule followed to its end: the wells, the groups, and what then stands for each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple

from ...errors import InputError
from ...units import Units
from .items import GROUP_ITEMS, HARMLESS, WELL_ITEMS, Item, is_harmless
from .left_out import LeftOut
from .records import Keyword, Record
from .settings import Setting, Settings, UserQuantities, number_in

_INJECTING = ("WCONINJE", "WCONINJH", "WCONINJ", "WCONINJP")
_NEW_TARGETS = ("WELTARG", "WELCNTL", "GRUPTARG")
_CHANGED_TARGETS = ("WTMULT", "WTADD", "GTMULT", "GTADD")
_OF_GROUPS = ("G", "N", "BRANPROP")
"""How the keywords of groups and nodes begin."""
_KEPT_IN_HISTORY = ("VFP", "LIFT", "THP")
"""WCONHIST leaves these as they were, where it gives none."""


@dataclass
class DeckWell:
    settings: Settings
    group: str = "FIELD"
    produces: bool | None = None
    """False for an injector, and None for a well that has had no controls."""
    history: str = ""
    """Where WCONHIST gives its rates, if no WCONPROD follows."""


class _Unread(NamedTuple):
    place: str
    what: str
    why: str


class Schedule:
    def __init__(self, units: Units, left_out: LeftOut) -> None:
        self._units, self._left_out, self._quantities = units, left_out, UserQuantities()
        self.wells: dict[str, DeckWell] = {}
        self.parents = {"FIELD": "FIELD"}
        """Of every group."""
        self.groups: dict[str, Settings] = {}
        """The network's nodes too, which share their names."""
        self._lists: dict[str, list[str]] = {}
        self._unread: dict[tuple[str, str], _Unread] = {}
        """By keyword and well. Whether the well is a producer is known only at the end."""
        self.readers: dict[str, Callable[[Keyword, Record], None]] = {
            **dict.fromkeys((*WELL_ITEMS, *GROUP_ITEMS), self._set_items),
            **dict.fromkeys(_INJECTING, self._inject),
            **dict.fromkeys(_NEW_TARGETS, self._set_target),
            **dict.fromkeys(_CHANGED_TARGETS, self._change_target),
            **dict.fromkeys(("WELSPECS", "WELSPECL"), self._place_wells),
            **dict.fromkeys(("WCONPROD", "WCONHIST"), self._produce),
            "WELOPEN": self._open_or_shut,
            "WLIST": self._list_wells,
            "GRUPTREE": self._place_groups,
            "BRANPROP": self._set_branch,
        }
        """For each keyword that is a list of records, what reads one."""

    def __contains__(self, name: object) -> bool:
        return name in self.wells or name in self.parents or name in self.groups

    def follow(self, keyword: Keyword) -> None:
        if is_harmless(keyword.name):
            return
        if keyword.in_action:
            self._pass_over(keyword, "it is inside an action")
        elif keyword.name == "UDQ":
            self._quantities.follow(keyword)
        elif keyword.name == "LIFTOPT":
            self._set_gradient(keyword)
        elif reader := self.readers.get(keyword.name):
            for record in keyword.records():
                if record.items:
                    reader(keyword, record)
        else:
            self._pass_over(keyword)

    def group(self, name: str) -> Settings:
        if name not in self.groups:
            self.groups[name] = self._new_settings(name)
        return self.groups[name]

    def ancestry(self, group: str) -> Iterator[str]:
        """The group and those above it, up to FIELD."""
        seen = set()
        while group not in seen:
            yield group
            seen.add(group)
            group = self.parents.get(group, "FIELD")

    def name_unread(self) -> None:
        """Notes the keywords that were passed over for wells that are producers in the end."""
        for (_, name), unread in self._unread.items():
            if self.wells[name].produces:
                self._left_out.add(unread.place, unread.what, name, unread.why)

    def _new_settings(self, name: str) -> Settings:
        return Settings(name, self._units, self._quantities, self._left_out)

    def _wells_like(self, pattern: str) -> list[str]:
        if pattern in self.wells:
            return [pattern]
        if not _is_pattern(pattern):
            return []
        lists = [
            name for name in self._lists if pattern.startswith("*") and fnmatchcase(name[1:], pattern[1:])
        ]
        if lists:
            return list(dict.fromkeys(well for name in lists for well in self._lists[name]))
        return [name for name in self.wells if fnmatchcase(name, pattern.lstrip("\\"))]

    def _groups_like(self, pattern: str) -> list[str]:
        if not _is_pattern(pattern):
            return [pattern] if pattern in self.parents or pattern in self.groups else []
        return [name for name in self.parents if fnmatchcase(name, pattern) and name != "FIELD"]

    def _wells_of(self, keyword: Keyword, record: Record, item: int = 1) -> list[DeckWell]:
        pattern = record.item(item)
        if not (found := self._wells_like(pattern)) and pattern not in self._lists:
            if not _is_pattern(pattern):
                raise InputError(f"{record.place}: no WELSPECS before this has a well {pattern[:40]!r}")
            self._left_out.add(record.place, f"{keyword.name} is not used", pattern, "no well matches")
        return [self.wells[name] for name in found]

    def _groups_of(self, keyword: Keyword, record: Record) -> list[str]:
        if not (pattern := record.item(1)):
            raise InputError(f"{record.place}: {keyword.name} item 1 should name a group")
        if not _is_pattern(pattern):
            return [pattern]
        if not (found := self._groups_like(pattern)):
            self._left_out.add(record.place, f"{keyword.name} is not used", pattern, "no group matches")
        return found

    def _owners(self, keyword: Keyword, record: Record) -> list[Settings]:
        if keyword.name.startswith(_OF_GROUPS):
            return [self.group(name) for name in self._groups_of(keyword, record)]
        return [well.settings for well in self._wells_of(keyword, record)]

    def _pass_over(self, keyword: Keyword, why: str = "") -> None:
        what = f"{keyword.name[:40]} is not used"
        patterns = dict.fromkeys(record.item(1) for record in keyword.raw_records() if record.items)
        if keyword.name.startswith(_OF_GROUPS):
            wells, groups = [], [name for pattern in patterns for name in self._groups_like(pattern)]
        else:
            wells, groups = [name for pattern in patterns for name in self._wells_like(pattern)], []
        for name in wells:
            self._unread.setdefault((what + why, name), _Unread(keyword.place, what, why))
        # In an action, ? stands for whichever wells set it off.
        if not wells or "?" in patterns:
            for name in groups or [""]:
                self._left_out.add(keyword.place, what, name, why)

    def _leave_record(self, keyword: Keyword, record: Record, owner: Settings, why: str) -> None:
        what = f"{keyword.name} is not used"
        if keyword.name.startswith(_OF_GROUPS):
            self._left_out.add(record.place, what, owner.name, why)
        else:
            self._unread.setdefault((what + why, owner.name), _Unread(record.place, what, why))

    def _place_wells(self, keyword: Keyword, record: Record) -> None:
        name, group = record.item(1), record.item(2)
        if "*" not in name and name not in self.wells:
            self.wells[name] = DeckWell(self._new_settings(name))
        for well in self._wells_of(keyword, record):
            well.group = group or well.group
            self.parents.setdefault(well.group, "FIELD")

    def _place_groups(self, keyword: Keyword, record: Record) -> None:
        parent = record.item(2) or "FIELD"
        for name in self._groups_of(keyword, record):
            self.parents[name] = parent
        self.parents.setdefault(parent, "FIELD")

    def _list_wells(self, keyword: Keyword, record: Record) -> None:
        name, operation = record.item(1), record.item(2).upper()
        items = [number for number in range(3, len(record.items) + 1) if record.item(number)]
        named = [well.settings.name for item in items for well in self._wells_of(keyword, record, item)]
        for key, members in self._lists.items():
            if operation == "MOV" or key == name:
                self._lists[key] = [well for well in members if well not in named]
        kept = [] if operation == "NEW" else self._lists.get(name, [])
        self._lists[name] = kept if operation == "DEL" else kept + named

    def _inject(self, keyword: Keyword, record: Record) -> None:
        for well in self._wells_of(keyword, record):
            well.produces = False

    def _produce(self, keyword: Keyword, record: Record) -> None:
        is_history = keyword.name == "WCONHIST"
        for well in self._wells_of(keyword, record):
            if is_history:
                well.settings.clear("ORAT", "WRAT", "GRAT", "LRAT", "RESV")
                if not well.history:  # in history, only WELTARG sets this limit, and it lasts
                    well.settings.clear("BHP")
            well.produces, well.history = True, record.place if is_history else ""
            _put_items(well.settings, keyword, record, _KEPT_IN_HISTORY if is_history else ())

    def _open_or_shut(self, keyword: Keyword, record: Record) -> None:
        for settings in self._owners(keyword, record):
            if any(record.items[2:]):
                self._leave_record(keyword, record, settings, "it opens or shuts connections")
            else:
                _put_items(settings, keyword, record)

    def _set_items(self, keyword: Keyword, record: Record) -> None:
        for settings in self._owners(keyword, record):
            _put_items(settings, keyword, record)

    def _set_branch(self, keyword: Keyword, record: Record) -> None:
        """Table 0 removes a branch, which need not be the one that its node has by now."""
        removes = not record.item(3) or number_in(record.item(3)) == 0
        for node in self._owners(keyword, record):
            outlet = node.get("outlet node")
            if not removes or (outlet and outlet.text == record.item(2)):
                _put_items(node, keyword, record)

    def _set_target(self, keyword: Keyword, record: Record) -> None:
        for settings in self._owners(keyword, record):
            if record.item(3):
                settings.put(record.item(2).upper(), _setting(keyword, record, 3))
            elif keyword.name != "WELCNTL":  # which then changes only the control mode
                self._leave_record(keyword, record, settings, "it gives no value")

    def _change_target(self, keyword: Keyword, record: Record) -> None:
        key, change = record.item(2).upper(), _setting(keyword, record, 3)
        for settings in self._owners(keyword, record):
            target = settings.get(key)
            before = number_in(target.text) if target and not target.is_unlimited else None
            amount = self._quantities.value(change, settings.name)
            if before is None or before < 0 or amount is None:
                self._leave_record(keyword, record, settings, "its target or amount is no fixed number")
                continue
            after = before * amount if keyword.name.endswith("MULT") else before + amount
            settings.put(key, change._replace(text=repr(max(after, 0.0))))
            if number_in(record.item(4)) not in (None, 1):
                self._left_out.add(record.place, f"{keyword.name} is applied only once", settings.name)

    def _set_gradient(self, keyword: Keyword) -> None:
        """LIFTOPT's other items say only how a simulator searches."""
        record = next(keyword.records(), Record(keyword.place, []))
        _put(self.group("FIELD"), Item("least oil for more gas", "0"), _setting(keyword, record, 2))


def _is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def _setting(keyword: Keyword, record: Record, item: int) -> Setting:
    return Setting(record.item(item), keyword.name, item, record.place, keyword.units)


def _says_nothing(text: str, item: Item) -> bool:
    if (number := number_in(text)) is not None:
        return number == number_in(item.neutral)
    return item.neutral.startswith(text.upper())  # Y and N are short for YES and NO


def _put(settings: Settings, item: Item, setting: Setting) -> None:
    if _says_nothing(setting.text, item):
        settings.clear(item.key)
    else:
        settings.put(item.key, setting)


def _put_items(settings: Settings, keyword: Keyword, record: Record, kept: tuple[str, ...] = ()) -> None:
    """A record replaces all that its keyword can set, but for the `kept` keys that it gives no value."""
    known = WELL_ITEMS.get(keyword.name) or GROUP_ITEMS[keyword.name]
    further = [Item(f"{keyword.name} item {n}") for n in range(len(known) + 2, len(record.items) + 1)]
    settings.clear(*settings.keys_starting(f"{keyword.name} item"))
    for number, item in enumerate((*known, *further), 2):
        stays = item.key in kept and _says_nothing(record.item(number), item)
        if item != HARMLESS and not stays:
            _put(settings, item, _setting(keyword, record, number))
