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

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["mskp/engine/base/include"],
        depends=sorted(header.as_posix() for header in Path("mskp/engine/base/include").glob("*.h")),
        extra_compile_args=[] if sys.platform == "win32" else GNU_FLAGS + SANITIZERS,
        extra_link_args=SANITIZERS,
    )
    for source in sorted(Path("mskp").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions, compiler_directives=DIRECTIVES, build_dir="build/checked-c" if CHECKED else "build/c"
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
