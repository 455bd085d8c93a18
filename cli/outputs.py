"""The names of output files, checked before any work is done."""

from pathlib import Path

from ..optimizer import InputError

_FIELDS = (".yaml", ".yml", ".json")
_PLOTS = (".png", ".svg", ".pdf")
_SHEETS = (".csv", ".tsv", ".xlsx")
_RECORDINGS = (".jsonl", ".jsonl.gz", ".gz")
_FORMATS = {
    *(*_FIELDS, *_PLOTS, *_SHEETS, *_RECORDINGS),
    *(".xls", ".xlsb", ".xlsm", ".xltx", ".ods", ".numbers", ".parquet", ".feather", ".db", ".sqlite"),
    *(".doc", ".docx", ".odt", ".pptx", ".rtf", ".md", ".htm", ".html", ".xml", ".toml", ".jpg", ".jpeg"),
    *(".zip", ".7z", ".bz2", ".xz", ".zst", ".tar", ".tgz"),
}
"""Suffixes that promise a format. Any other, such as `.txt` or none, promises nothing."""


def check_field_name(path: Path | None) -> None:
    if path:
        _check(path, path.suffix.lower() in _FIELDS, _FIELDS)


def check_plot_name(path: Path | None) -> None:
    if path:
        _check(path, path.suffix.lower() in _PLOTS, _PLOTS)


def check_sheet_name(path: Path | None) -> None:
    if path:
        _check(path, path.suffix.lower() not in _FORMATS.difference(_SHEETS), _SHEETS)


def check_recording_name(path: Path) -> None:
    unpacked = Path(path.name.removesuffix(".gz"))
    _check(path, unpacked.suffix.lower() not in _FORMATS - {".jsonl", ".json"}, _RECORDINGS[:2])


def _check(path: Path, fits: bool, suffixes: tuple[str, ...]) -> None:
    if not fits:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
