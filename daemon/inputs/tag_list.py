"""Tags from a spreadsheet: a row for each, under the keys of a config's `tags`."""

from pathlib import Path

from pydantic import ValidationError

from ...optimizer import InputError
from ...optimizer.files.document import describe
from ...optimizer.files.layout import read_table
from ...optimizer.files.layout.totals import without_totals
from ...optimizer.files.meanings import USUAL_SIGNALS, name_key, names_a_place
from ...optimizer.files.names import in_two_places
from ...optimizer.files.table import Table, listed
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
_SIGNALS = {name_key(signal): signal for kind in TELEMETRY for signal in signals_of(kind)} | USUAL_SIGNALS


def with_listed_tags(config: Config) -> Config:
    """The config with the rows of its `tag_list` among its `tags`."""
    if config.tag_list is None:
        return config
    return config.model_copy(
        update={"tags": (*config.tags, *load_tag_list(config.tag_list)), "tag_list": None}
    )


def _columns(table: Table) -> dict[str, int]:
    """Where each key is. The other columns are named, since one may hold a scale or a tag's field."""
    keys = [name_key(header) for header in table.header]
    if "id" in keys and {"well", "wellname"} & set(keys) and table.counts_rows(keys.index("id")):
        keys[keys.index("id")] = "row"
    found: dict[str, int] = {}
    for index, key in enumerate(keys):
        if key in _HEADERS and found.setdefault(_HEADERS[key], index) != index:
            raise InputError(f"{table.source}: there are two columns for the {_HEADERS[key]}")
    unused = [index for index, key in enumerate(keys) if key not in _HEADERS and table.is_filled(index)]
    if unused:
        table.note(f"{table.source}: columns not used: {listed([table.label(index) for index in unused])}")
    return found


def _refuse_namesakes(table: Table, columns: dict[str, list[str]]) -> None:
    """Two fields may each have a W1, and the readings of both would go to ours."""
    for index, header in enumerate(table.header):
        if "id" in columns and names_a_place(header):
            signals = list(zip(columns["id"], columns["signal"], strict=True))
            if (row := in_two_places(signals, table.texts(index))) is not None and signals[row][0]:
                raise InputError(
                    f"{table.source}:{table.lines[row]}: {' '.join(signals[row])} is also listed under another "
                    f"{header}; keep only this field's rows, or remove that column if they are one well"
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
    found = _columns(table)
    table = without_totals(table, [found["signal"]], ())
    columns = {key: table.texts(index) for key, index in found.items()}
    _refuse_namesakes(table, columns)
    tags, problems = [], [f"{table.source}:{line}: {why[0]}" for line, why in table.slips.cells.items()]
    for row, line in enumerate(table.lines):
        given: dict[str, object] = {key: cells[row] for key, cells in columns.items() if cells[row]}
        if table.guessed_encoding and not str(given).isascii():
            raise InputError(
                f"{table.source}:{line}: its letters could be several things; save the file as UTF-8"
            )
        if not given.keys() & {"topic", "node", "metric"} and len(given) < 2:
            table.note(f"{table.source}:{line}: passed over as a remark")
            continue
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
