"""The file of trials: one JSON object a line, appended as each trial ends."""

import base64
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mskp.errors import InputError
from mskp.experiments.trial import Record
from mskp.formats.files import errors_naming
from mskp.formats.native import check_format, parse_json

FORMAT, VERSION = "mskp-trial", 1
BITS = "base64:"  # the prefix keeps pandas from taking a selection for a number
LINE_START = json.dumps({"format": FORMAT}).encode()[:-1]
REQUIRED = {"key", "instance", "class", "method", "algorithm", "parameters", "time_limit", "status"}
REQUIRED_OF_RESULTS = {"fingerprint", "value", "bound", "runtime", "trace", "selection", "n_items"}


def read_records(path: Path) -> dict[str, Record]:
    """The last record of each trial, in the order written."""
    with errors_naming(path), path.open("rb") as file:
        return {record["key"]: record for record, _ in _parse(file)}


def _parse(lines: Iterable[bytes]) -> Iterator[tuple[Record, bytes]]:
    for number, line in enumerate(lines, start=1):
        with errors_naming(f"line {number}"):
            try:
                record = parse_json(line) if line.strip() else None
            except InputError:
                if not line.endswith(b"\n") and LINE_START.startswith(line[: len(LINE_START)]):
                    return  # the driver died while writing it
                raise
            if record is not None:
                yield _decoded(record), line


def _decoded(record: Record) -> Record:
    check_format(record, FORMAT, VERSION)
    failed = record.get("status") == "failed"
    for key in (REQUIRED if failed else REQUIRED | REQUIRED_OF_RESULTS) - record.keys():
        raise InputError(f'"{key}" is missing')
    if not failed:
        try:
            bits = np.frombuffer(base64.b64decode(record["selection"].removeprefix(BITS)), np.uint8)
            record["selection"] = np.unpackbits(bits)[: record["n_items"]].view(np.bool_)
        except (ValueError, TypeError, AttributeError):
            raise InputError('"selection" is damaged') from None
    return record


class Store:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.errors: dict[str, str | None] = {}  # of every stored trial, by key
        file.seek(0)
        end, last_line = 0, b"\n"
        for record, last_line in _parse(iter(file.readline, b"")):  # noqa: B007
            self.errors[record["key"]] = record.get("error")
            end = file.tell()
        file.truncate(end)
        if not last_line.endswith(b"\n"):
            file.write(b"\n")

    def append(self, record: Record) -> None:
        stored = {"format": FORMAT, "version": VERSION, **record}
        if "selection" in record:
            stored["selection"] = BITS + base64.b64encode(np.packbits(record["selection"]).data).decode()
        self._file.write(json.dumps(stored).encode() + b"\n")
        self._file.flush()
        self.errors[record["key"]] = record["error"]
        os.fsync(self._file.fileno())


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    """For one driver at a time; the lock goes with the process, however that ends."""
    with errors_naming(path), path.open("a+b") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError("another experiment is writing to this file") from None
            except OSError:
                pass  # some cluster file systems have no locks
        yield Store(file)
