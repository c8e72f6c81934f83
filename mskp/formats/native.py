"""The package's own instance formats, .json and .npz. Both keep every field exactly."""

import json
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mskp._model.arrays import check_size
from mskp.errors import InputError
from mskp.instance import Instance

FORMAT, VERSION = "mskp-instance", 1
ARRAYS = ("profits", "weights", "offsets")
LABELS = ("name", "item_names", "scenario_names")


def parse_json(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({type(error).__name__})") from None


def check_format(document: object, name: str, newest: int) -> None:
    found = document.get("format") if isinstance(document, dict) else None
    if not isinstance(document, dict) or found != name:
        raise InputError(f'"format" should be "{name}", not {json.dumps(found)[:40]}')
    version = document.get("version")
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(f"{name} version {version!r} is unknown to this release, which reads up to {newest}")


def _header(instance: Instance) -> dict[str, Any]:
    return {"format": FORMAT, "version": VERSION, "capacity": instance.capacity} | {
        label: getattr(instance, label) for label in LABELS
    }


def _build(header: Any, arrays: Mapping[str, Any]) -> Instance:
    fields = {**header, **arrays}
    for key in ("profits", "weights", "capacity"):
        if key not in fields:
            raise InputError(f'"{key}" is missing')
    optional = {key: fields.get(key) for key in ("offsets", *LABELS)}
    return Instance(fields["profits"], fields["weights"], fields["capacity"], **optional)


def read_json(text: str) -> Instance:
    document = parse_json(text)
    check_format(document, FORMAT, VERSION)
    return _build(document, {})


def write_json(file: BinaryIO, instance: Instance) -> None:
    document = _header(instance) | {key: getattr(instance, key).tolist() for key in ARRAYS}
    file.write(json.dumps(document).encode() + b"\n")


def read_npz(path: Path) -> Instance:
    try:
        with zipfile.ZipFile(path) as archive:
            header = parse_json(_read_array(archive, "header").tobytes())
            check_format(header, FORMAT, VERSION)
            arrays = {key: _read_array(archive, key) for key in ARRAYS}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and NumPy's header parser each have their own
        raise InputError(f"this is not an intact mskp .npz file ({type(error).__name__})") from error
    return _build(header, arrays)


def _read_array(archive: zipfile.ZipFile, key: str) -> Any:
    """Looks at the announced shape first, as NumPy would allocate whatever it says."""
    member = archive.getinfo(f"{key}.npy")
    with archive.open(member) as file:
        first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if key != "header":
            check_size(shape[-1], math.prod(shape[:-1]))
        if math.prod(shape) * dtype.itemsize > member.file_size:
            raise InputError(f'"{key}" announces more numbers than the file holds')
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def write_npz(file: BinaryIO, instance: Instance) -> None:
    header = np.frombuffer(json.dumps(_header(instance)).encode(), np.uint8)
    np.savez(file, header=header, **{key: getattr(instance, key) for key in ARRAYS})
