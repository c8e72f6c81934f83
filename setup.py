"""Compile every .pyx of the package. MSKP_CHECKED=1 builds with bounds checks and sanitizers."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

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

SHARED = "mskp.engine.base._cython_support"
C_FOLDER = "build/checked-c" if CHECKED else "build/c"
HEADERS = Path("mskp/engine/base/include")
OPTIONS = {
    "include_dirs": [HEADERS.as_posix()],
    "depends": sorted(header.as_posix() for header in HEADERS.glob("*.h")),
    "extra_compile_args": [] if sys.platform == "win32" else GNU_FLAGS + SANITIZERS,
    "extra_link_args": SANITIZERS,
}

extensions = [
    Extension(".".join(source.with_suffix("").parts), [source.as_posix()], **OPTIONS)
    for source in sorted(Path("mskp").rglob("*.pyx"))
]
# Cython's support code for memoryviews is most of each module unless they share one copy.
extensions.append(Extension(SHARED, [f"{C_FOLDER}/_cython_support.c"], **OPTIONS))

if __name__ == "__main__":  # Cython's worker processes may import this file
    Path(C_FOLDER).mkdir(parents=True, exist_ok=True)
    setup(
        ext_modules=cythonize(
            extensions,
            compiler_directives=DIRECTIVES,
            build_dir=C_FOLDER,
            nthreads=os.cpu_count() or 1,
            shared_utility_qualified_name=SHARED,
        ),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
