"""Compile every .pyx of the package.

MSKP_CHECKED=1 builds with bounds checks and sanitizers. MSKP_COMPILE=0 leaves the compiled modules out, so that
the Makefile can install the dependencies while another process compiles.
"""

import os
import re
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("MSKP_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
# No fused multiply-add: a seeded run must round the same way on every vector path.
GNU_FLAGS = ["-O1" if CHECKED else "-O3", "-ffp-contract=off", "-fno-wrapv", "-g1" if CHECKED else "-g0"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "show_performance_hints": not CHECKED,
}
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
HEADERS = Path("mskp/engine/base/include")
# Cython's support code for memoryviews is most of each module unless they share one copy.
SHARED = "mskp.engine.base._cython_support"
C_FOLDER = "build/checked-c" if CHECKED else "build/c"

# Most of the generated C only calls into Python. Optimising that fully doubles GCC's time and gains next to nothing.
GLUE_MACRO = """\
#if defined(__GNUC__) && !defined(__clang__)
#define MSKP_GLUE __attribute__((optimize("Og", "fp-contract=off", "no-wrapv")))
#else
#define MSKP_GLUE
#endif
"""
# Users call the first in their inner loops, and every call with an array passes through the second.
UNMARKED = {"mskp.kernels._prepared", SHARED}
FUNCTION = re.compile(r"^static (?!CYTHON_INLINE)[^=;(\n]*?\b(__[pP]yx_\w+)\(", re.MULTILINE)
OWN_FUNCTION = re.compile(r"^static [^=;(\n]*?\b(\w*__pyx_(?:f|pf|gb)_\w+)\([^;{]*\{(.*?)^\}", re.MULTILINE | re.DOTALL)


def mark_glue(source: Path) -> None:
    """Mark Cython's own functions, and those of ours that work on Python objects and have no loop."""
    text = source.read_text("utf-8")
    if "MSKP_GLUE" in text:
        return
    kernels = {name for name, body in OWN_FUNCTION.findall(text) if not is_glue(body)}
    first_line, _, rest = text.partition("\n")  # by which Cython knows its files
    rest = FUNCTION.sub(lambda found: found[0] if found[1] in kernels else f"MSKP_GLUE {found[0]}", rest)
    source.write_text(f"{first_line}\n{GLUE_MACRO}{rest}", "utf-8")


def is_glue(body: str) -> bool:
    handles_objects = re.search(r'__Pyx_RefNannySetupContext\("[^"]*", 0\)', body)
    return bool(handles_objects) and not re.search(r"^ *(for|while) \(", body, re.MULTILINE)


def translated_extensions() -> list[Extension]:
    from Cython.Build import cythonize

    options = {
        "include_dirs": [HEADERS.as_posix()],
        "depends": sorted(header.as_posix() for header in HEADERS.glob("*.h")),
        "extra_compile_args": [] if sys.platform == "win32" else GNU_FLAGS + SANITIZERS,
        "extra_link_args": SANITIZERS,
    }
    extensions = [
        Extension(".".join(source.with_suffix("").parts), [source.as_posix()], **options)
        for source in sorted(Path("mskp").rglob("*.pyx"))
    ]
    extensions.append(Extension(SHARED, [f"{C_FOLDER}/_cython_support.c"], **options))
    if sys.platform != "win32":
        extensions[-1].extra_compile_args = [*options["extra_compile_args"], "-O1"]  # it has no kernels
    Path(C_FOLDER).mkdir(parents=True, exist_ok=True)
    print("Translating Cython to C", flush=True)
    extensions = cythonize(
        extensions,
        compiler_directives=DIRECTIVES,
        build_dir=C_FOLDER,
        nthreads=min(CORES // 2, 4) if CORES >= 4 else 0,  # each process takes seconds to warm up
        shared_utility_qualified_name=SHARED,
        quiet=True,
    )
    for extension in extensions:
        if extension.name not in UNMARKED:
            mark_glue(Path(extension.sources[0]))
    # The largest go first, so that no core waits long for the last.
    return sorted(extensions, key=lambda extension: -os.path.getsize(extension.sources[0]))


class BuildWithProgress(build_ext):
    def build_extension(self, extension: Extension) -> None:
        built = Path(self.get_ext_fullpath(extension.name))
        newest_input = max(map(os.path.getmtime, extension.sources + extension.depends))
        if self.force or not built.exists() or built.stat().st_mtime < newest_input:
            place = self.extensions.index(extension) + 1
            print(f"Compiling {extension.name} ({place} of {len(self.extensions)})\n", end="", flush=True)
        super().build_extension(extension)


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        ext_modules=[] if os.environ.get("MSKP_COMPILE") == "0" else translated_extensions(),
        cmdclass={"build_ext": BuildWithProgress},
        options={"build_ext": {"parallel": CORES}},
    )
