"""Builds the compiled modules. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Without fused multiply-add, every CPU rounds alike and gives the same counts.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-DCYTHON_CLINE_IN_TRACEBACK=0"]
# The engine loops over a few candidates at a time, so its loops gain from unrolling and lose from vectorising.
ENGINE_FLAGS = ["-fno-tree-vectorize", "-fno-wrapv", "-DCYTHON_INLINE=inline __attribute__((always_inline))"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}

LINK_FLAGS = []

if os.environ.get("HMMTAG_SANITIZE"):  # see `make sanitize`
    LINK_FLAGS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    FLAGS = ["-O1", "-g", "-ffp-contract=off", "-fno-wrapv", *LINK_FLAGS]
    ENGINE_FLAGS = []
    DIRECTIVES |= {"boundscheck": True, "initializedcheck": True}

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["hmmtag/engine"],
        depends=[header.as_posix() for header in Path("hmmtag").rglob("*.h")],
        extra_compile_args=[] if os.name == "nt" else FLAGS + ENGINE_FLAGS * (source.stem == "_engine"),
        extra_link_args=LINK_FLAGS,
    )
    for source in sorted(Path("hmmtag").rglob("*.pyx"))
]
if __name__ == "__main__":  # Cython's worker processes may import this file
    cores = os.cpu_count() or 1
    setup(
        ext_modules=cythonize(extensions, nthreads=cores, build_dir="build/cython", compiler_directives=DIRECTIVES),
        options={"build_ext": {"parallel": cores}},
    )
