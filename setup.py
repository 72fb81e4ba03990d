"""Compiles the Cython kernels. EVSP_CHECKED=1 in the environment adds bounds checks."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("EVSP_CHECKED", "") not in ("", "0")
# Each variant has its own generated C++, objects and libraries, so neither reuses the other's.
BUILD = Path("build", "checked" if CHECKED else "release")

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
}
# Nothing specific to this CPU and no fused multiply-add: a wheel runs, and rounds, alike on all.
FLAGS = ["-std=c++17", "-g0", "-ffp-contract=off"]
FLAGS += ["-O1", "-D_GLIBCXX_ASSERTIONS"] if CHECKED else ["-O3"]

KERNELS = Path("evsp", "_ext")
HEADERS = sorted(path.as_posix() for path in KERNELS.glob("*.h*"))
extensions = [
    Extension(
        f"evsp._ext.{source.stem}",
        [source.as_posix()],
        language="c++",
        include_dirs=[KERNELS.as_posix()],
        depends=HEADERS,
        extra_compile_args=FLAGS,
    )
    for source in sorted(KERNELS.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions, build_dir=str(BUILD / "cython"), compiler_directives=DIRECTIVES
    ),
    options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": os.cpu_count()}},
)
