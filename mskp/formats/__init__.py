"""Instance files, one module for each format. Public as mskp.read, mskp.read_all and mskp.write."""

import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import SupportsFloat, TypedDict, Unpack

from mskp.errors import InputError
from mskp.formats import native
from mskp.formats.delimited import read_delimited, write_delimited
from mskp.formats.excel import read_workbook, write_workbook
from mskp.formats.files import PathLike, check_output, errors_naming, replacing
from mskp.formats.literature import find_layout, read_layout
from mskp.formats.options import Reading, ReadOptions, brief, option, quoted
from mskp.formats.tables.reader import given_capacity, table_rows
from mskp.formats.text import decode
from mskp.instance import Instance

INSTANCE_SUFFIXES = (".npz", ".json", ".csv", ".tsv", ".xlsx")
MAX_FILE_BYTES = 20 << 30
HEAD_BYTES = 1 << 16


class ReadKeywords(TypedDict, total=False):
    weight_column: str | None
    name_column: str | None
    scenario_columns: Sequence[str] | None
    decimal: str | None
    totals_row: bool | None
    sheet: str | None
    encoding: str | None
    block: str | None


def read(path: PathLike, capacity: SupportsFloat | None = None, **options: Unpack[ReadKeywords]) -> Instance:
    """Read one instance; the format is detected from the content.

    A table needs `capacity`; in other formats it replaces the file's. The options settle what a file
    leaves open: `weight_column`, `name_column`, `scenario_columns`, `decimal` ("." or ","),
    `totals_row`, `sheet`, `encoding`, and `block`, the name of one of several instances.
    """
    return load_one(path, ReadOptions(capacity, **options)).instance


def read_all(path: PathLike, capacity: SupportsFloat | None = None, **options: Unpack[ReadKeywords]) -> list[Instance]:
    """Read every instance of a file, with the options of `read`."""
    return [reading.instance for reading in load(path, ReadOptions(capacity, **options))]


def write(instance: Instance, path: PathLike) -> None:
    """Write atomically, by the suffix: .npz and .json keep everything; .csv, .tsv and .xlsx give a table."""
    if not isinstance(instance, Instance):
        raise InputError(f"write takes an Instance and then a path, not {type(instance).__name__} first")
    suffix = check_output(path, INSTANCE_SUFFIXES)
    with replacing(path) as file:
        if suffix == ".npz":
            native.write_npz(file, instance)
        elif suffix == ".json":
            native.write_json(file, instance)
        elif suffix == ".xlsx":
            write_workbook(file, {"Items": table_rows(instance)})
        else:
            write_delimited(file, table_rows(instance), "\t" if suffix == ".tsv" else ",")


def load_one(path: PathLike, options: ReadOptions) -> Reading:
    return only_one(path, load(path, options))


def only_one(path: PathLike, readings: list[Reading]) -> Reading:
    if len(readings) > 1:
        names = brief([str(reading.instance.name) for reading in readings], 2)
        raise InputError(f"{path}: it holds the instances {names}; choose one with {option('block')}")
    return readings[0]


def load(path: PathLike, options: ReadOptions) -> list[Reading]:
    with errors_naming(path):
        readings = _load(Path(path), options)
        if options.block is not None:
            readings = [reading for reading in readings if reading.instance.name == options.block]
            if not readings:
                raise InputError(f"no instance in it is named {quoted(options.block)}")
        return readings


def _load(path: Path, options: ReadOptions) -> list[Reading]:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"the file is past the limit of {MAX_FILE_BYTES >> 30} GiB")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        if head.startswith(b"PK\3\4"):
            return _load_archive(path, options)
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old .xls workbook, or one with a password; save it as plain .xlsx")
        start, _ = decode(head, options.encoding, partial=True)
        layout = find_layout(start.split("\n")[: -1 if len(head) == HEAD_BYTES else None])
        text, encoding = decode(head + file.read(), options.encoding)

    if start.lstrip().startswith("{") or path.suffix.lower() == ".json":
        return _complete_instances([native.read_json(text)], "mskp JSON", options)
    lines = text.split("\n")
    del text
    layout = layout or find_layout(lines)
    if layout is not None:
        return _complete_instances(read_layout(layout, lines, path.stem), f"{layout} layout", options)
    reading = read_delimited(lines, path.stem, options)
    notes = reading.notes
    guessed = encoding == "cp1252" and not options.encoding
    return [replace(reading, notes=[f"{encoding} text" + " (if names look wrong, set --encoding)" * guessed, *notes])]


def _load_archive(path: Path, options: ReadOptions) -> list[Reading]:
    try:
        with zipfile.ZipFile(path) as archive:
            is_npz = any(name.endswith(".npy") for name in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise InputError("this is a damaged or incomplete xlsx or npz file") from error
    return (
        _complete_instances([native.read_npz(path)], "mskp npz", options) if is_npz else [read_workbook(path, options)]
    )


def _complete_instances(instances: list[Instance], kind: str, options: ReadOptions) -> list[Reading]:
    """From a format that is not a table: only the capacity can be changed."""
    for name in ("weight_column", "name_column", "scenario_columns", "totals_row", "sheet"):
        if getattr(options, name) is not None:
            raise InputError(f"{option(name)} applies to tables, and this is the {kind}")
    if options.capacity is not None:
        capacity = given_capacity(options)
        instances = [
            Instance(
                instance.profits,
                instance.weights,
                capacity,
                **{key: getattr(instance, key) for key in ("offsets", *native.LABELS)},
            )
            for instance in instances
        ]
    return [Reading(instance, [kind]) for instance in instances]
