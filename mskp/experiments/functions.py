"""Importing users' functions. Each plan sees the modules beside it, whatever another plan's are called."""

import hashlib
import importlib
import importlib.util
import os
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any


@contextmanager
def imported(name: str, folder: str) -> Iterator[tuple[Callable[..., Any], str | None]]:
    """The function "module:function", and a digest of its module's source. Call it within the block."""
    module_name, _, attribute = name.partition(":")
    with _turn:
        _turn.wait_for(lambda: not any(other.n_users for path, other in _folders.items() if path != folder))
        modules = _folders.setdefault(folder, _Folder(folder))
        modules.enter()
    try:
        with _turn:
            module, digest = _up_to_date(module_name)
        yield getattr(module, attribute), digest
    finally:
        with _turn:
            modules.leave()
            _turn.notify_all()


def name_and_folder(function: Callable[..., Any], default_folder: Path) -> tuple[str, Path]:
    """How a worker finds a function that a plan holds as an object."""
    name = f"{getattr(function, '__module__', None)}:{getattr(function, '__qualname__', function)}"
    spec = getattr(sys.modules.get(name.partition(":")[0]), "__spec__", None)
    if spec is None or not spec.has_location:
        return name, default_folder
    return name, Path(spec.origin).parents[spec.name.count(".") + (spec.submodule_search_locations is not None)]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()


def _up_to_date(module_name: str) -> tuple[ModuleType, str | None]:
    module = importlib.import_module(module_name)
    source = getattr(module, "__file__", None)
    if not source:
        return module, None
    digest = file_digest(Path(source))
    if module_name != "__main__" and _imported_digests.setdefault(source, digest) != digest:
        # Python would trust its bytecode after an edit that keeps the size, made within the same second.
        with suppress(OSError):
            os.unlink(importlib.util.cache_from_source(source))
        module, _imported_digests[source] = importlib.reload(module), digest
    return module, digest


class _Folder:
    """While it has users, its modules take the place of all others of their names but installed libraries."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.n_users = 0
        self._names: set[str] = set()
        self._own: dict[str, ModuleType] = {}  # kept between uses
        self._displaced: dict[str, ModuleType] = {}

    def enter(self) -> None:
        if not self.n_users:
            importlib.invalidate_caches()
            self._names = set(filter(self._should_provide, self._module_names()))
            self._displaced = self._take_out()
            sys.modules.update({name: module for name, module in self._own.items() if self._covers(name)})
            sys.meta_path.insert(0, self)
            sys.path.append(self.path)  # for the processes that a function starts
        self.n_users += 1

    def leave(self) -> None:
        self.n_users -= 1
        if not self.n_users:
            self._own = self._take_out()
            sys.modules.update(self._displaced)
            sys.meta_path.remove(self)
            with suppress(ValueError):
                del sys.path[-1 - sys.path[::-1].index(self.path)]

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self.path]) if name in self._names else None

    def _module_names(self) -> set[str]:
        try:
            entries = os.listdir(self.path)
        except OSError:  # a worker on another machine may have the module elsewhere on its path
            return set()
        stems = {
            entry.partition(".")[0] for entry in entries if entry.endswith((".py", ".so", ".pyd")) or "." not in entry
        }
        return set(filter(str.isidentifier, stems)) - {"mskp", "__main__"}

    def _should_provide(self, name: str) -> bool:
        own = PathFinder.find_spec(name, [self.path])
        try:
            usual = importlib.util.find_spec(name)
        except ValueError:  # a module that was made by hand
            return False
        if own is None or usual is None:
            return own is not None
        if _is_library(usual):
            return False
        if own.origin is None:  # a plain folder, which yields to a module
            return usual.origin is None and _place(own) != _place(usual)
        return _place(own) != _place(usual)

    def _covers(self, module_name: str) -> bool:
        return module_name.partition(".")[0] in self._names

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if self._covers(name)}


def _place(spec: ModuleSpec) -> Path:
    return Path(spec.origin or next(iter(spec.submodule_search_locations or ()), "")).resolve()


def _is_library(spec: ModuleSpec) -> bool:
    return spec.name in sys.stdlib_module_names or any(map(_place(spec).is_relative_to, _library_folders()))


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("purelib"), sysconfig.get_path("platlib"), site.getusersitepackages()]
    folders += [folder for folder in site.getsitepackages() if folder.endswith("-packages")]
    return [Path(folder).resolve() for folder in folders]


_turn = threading.Condition()  # threads share sys.modules, so one folder has it at a time
_folders: dict[str, _Folder] = {}
_imported_digests: dict[str, str] = {}  # by source file
