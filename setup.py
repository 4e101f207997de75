"""Builds the Cython kernels. SCHEDFOLIO_CHECKED=1 turns on bounds checks and the kernels' own assertions."""

import os
import re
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

extensions = cythonize(
    kernels,
    include_path=["core"],
    build_dir="build/checked" if checked else "build/cython",
    compiler_directives=directives,
)

# See `smaller` and `larger` in common.pxd: the fault compiles without a warning, so the checked build looks for it.
dangling = re.compile(r"__Pyx_FakeReference<[^;]*> (__pyx_t_\d+);(?:(?!\n}).)*?\n +\1 = __pyx_t_\d+;", re.DOTALL)
for extension in extensions if checked else ():
    if dangling.search(Path(extension.sources[0]).read_text()):
        raise SystemExit(f"{extension.name} takes min or max of two vector elements; use smaller or larger")

setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count() or 1}})
