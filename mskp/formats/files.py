"""Opening and replacing files, with errors that name them."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from mskp.errors import InputError, import_extra

PathLike = str | os.PathLike[str]


@contextmanager
def errors_naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Write beside the target and swap it in, so that a failure leaves the old file whole."""
    target = Path(path).resolve()
    draft = _draft_for(target)
    with errors_naming(path):
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def check_output(path: PathLike, suffixes: Collection[str]) -> str:
    """Find out now what would stop the file from being written later. Returns its suffix."""
    target, suffix = Path(path).resolve(), Path(path).suffix.lower()
    with errors_naming(path):
        if target.is_dir():
            raise InputError("this is a folder, not a file")
        if suffix not in suffixes:
            raise InputError(f"the name must end in one of {', '.join(suffixes)}")
        if not target.parent.is_dir():
            raise InputError("its folder does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("the file is read-only")
        draft = _draft_for(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    if suffix == ".xlsx":
        import_extra("openpyxl", "excel")
    return suffix


def _draft_for(target: Path) -> Path:
    return target.with_name(f".mskp-{secrets.token_hex(6)}.tmp")
