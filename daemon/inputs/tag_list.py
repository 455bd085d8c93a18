"""Tags from a spreadsheet: a row for each, under the keys of a config's `tags`."""

from pathlib import Path

from pydantic import ValidationError

from ...optimizer import InputError
from ...optimizer.files.columns import RATE_NAMES, SHARED_NAMES, name_key
from ...optimizer.files.document import describe
from ...optimizer.files.layout import read_table
from ...optimizer.files.tuning import MOST_PROBLEMS
from ..config import Config
from ..settings import Tag
from .messages import TELEMETRY, signals_of

_HEADERS = {name_key(key): key for key in Tag.model_fields} | {
    "well": "id",
    "wellname": "id",
    "nodeid": "node",
    "units": "unit",
    "uom": "unit",
    "engunits": "unit",
    "mqtttopic": "topic",
}
_SIGNALS = {name_key(signal): signal for kind in TELEMETRY for signal in signals_of(kind)} | {
    name_key(name): signal
    for signal in ("injection", "liquid", "outlet_pressure", "supply_pressure")
    for name in (RATE_NAMES | SHARED_NAMES)[signal].split(",")
}


def with_listed_tags(config: Config) -> Config:
    """The config with the rows of its `tag_list` among its `tags`."""
    if config.tag_list is None:
        return config
    return config.model_copy(
        update={"tags": (*config.tags, *load_tag_list(config.tag_list)), "tag_list": None}
    )


def load_tag_list(path: Path) -> list[Tag]:
    def is_header(cells: list[str]) -> bool:
        keys = {_HEADERS.get(name_key(cell)) for cell in cells}
        return "signal" in keys and bool(keys & {"topic", "node", "metric"})

    table = read_table(
        path,
        lambda cells: is_header(list(cells)),
        wanted="a `signal`, and a `topic`, `node` or `metric`",
        as_text=True,
    )
    columns: dict[str, list[str]] = {}
    for index, header in enumerate(table.header):
        if (key := _HEADERS.get(name_key(header))) in columns:
            raise InputError(f"{table.source}: there are two columns for the {key}")
        columns |= {key: table.texts(index)} if key else {}
    tags, problems = [], [f"{table.source}:{line}: {why[0]}" for line, why in table.slips.cells.items()]
    for row, line in enumerate(table.lines):
        given: dict[str, object] = {key: cells[row] for key, cells in columns.items() if cells[row]}
        if table.guessed_encoding and not str(given).isascii():
            raise InputError(
                f"{table.source}:{line}: its letters could be several things; save the file as UTF-8"
            )
        if not given.keys() & {"topic", "node", "metric"} and len(given) < 2:
            continue  # a remark
        for key, read in (
            ("signal", lambda text: _SIGNALS.get(name_key(text), text)),
            ("kind", str.casefold),
            ("good", lambda text: text.replace(",", " ").split()),
        ):
            given |= {key: read(columns[key][row])} if key in given else {}
        try:
            tags.append(Tag.model_validate(given))
        except ValidationError as error:
            problems += [
                f"{table.source}:{line}: {each['loc'][0]}: {describe(each)}" for each in error.errors()
            ]
    if problems or not tags:
        raise InputError(problems[:MOST_PROBLEMS] or f"{table.source}: there are no tags under the header")
    return tags
