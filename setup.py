"""Builds the Cython kernels. SCHEDFOLIO_CHECKED=1 turns on bounds checks and the kernels' own assertions."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("SCHEDFOLIO_CHECKED") == "1"
flags = ["-O1", "-D_GLIBCXX_ASSERTIONS", "-DSCHEDFOLIO_CHECKED=1"] if checked else ["-O3", "-DSCHEDFOLIO_CHECKED=0"]
kernels = [
    Extension(f"schedfolio_core.{source.stem}", [str(source)], language="c++", extra_compile_args=[*flags, "-g0"])
    for source in sorted(Path("core/schedfolio_core").glob("*.pyx"))
]
directives = {"language_level": 3, "boundscheck": checked, "wraparound": False, "cdivision": True}

setup(
    ext_modules=cythonize(
        kernels,
        include_path=["core"],
        build_dir="build/checked" if checked else "build/cython",
        compiler_directives=directives,
    ),
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
