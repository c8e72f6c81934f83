"""Chooses the vector instructions at run time. MSKP_SIMD names a path to force."""

import os


cdef extern from "vector_loops.h" nogil:
    const Loops* all_paths "mskp_paths"
    int usable_paths "mskp_usable_paths"()
    int default_path "mskp_default_path"()

PATHS = ("scalar", "portable", "avx2", "avx512")[:usable_paths()]
STARTING_PATH = os.environ.get("MSKP_SIMD") or PATHS[default_path()]

cdef int chosen = 0


def use_path(str name):
    """Engines made from now on use this path."""
    global chosen
    if name not in PATHS:
        raise ValueError(f"MSKP_SIMD: this CPU runs {', '.join(PATHS)}, not {name!r}")
    chosen = PATHS.index(name)


cdef const Loops* chosen_loops() noexcept nogil:
    return &all_paths[chosen]


use_path(STARTING_PATH)
