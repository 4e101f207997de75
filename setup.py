"""Builds the Cython kernels. SCHEDFOLIO_CHECKED=1 turns on bounds checks and the kernels' own assertions."""

import os
import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("SCHEDFOLIO_CHECKED") == "1"
flags = ["-O1", "-D_GLIBCXX_ASSERTIONS", "-DSCHEDFOLIO_CHECKED=1"] if checked else ["-O3", "-DSCHEDFOLIO_CHECKED=0"]
kernels = [
    Extension(
        ".".join(source.with_suffix("").parts[1:]), [str(source)], language="c++", extra_compile_args=[*flags, "-g0"]
    )
    for source in sorted(Path("core/schedfolio_core").glob("*/*.pyx"))
]
directives = {"language_level": 3, "boundscheck": checked, "wraparound": False, "cdivision": True}

extensions = cythonize(
    kernels,
    include_path=["core"],
    build_dir="build/checked" if checked else "build/cython",
    compiler_directives=directives,
)

# Where min, max or `a if c else b` may yield a vector element, Cython can keep a reference to a temporary that is gone.
# That compiles without a warning, so the build looks for it.
for source in (Path(extension.sources[0]) for extension in extensions):
    if re.search(r"__Pyx_FakeReference<.*> __pyx_t_\d+;", source.read_text()):
        raise SystemExit(f"{source} holds a __Pyx_FakeReference temporary; use `smaller`, `larger` or an if statement")

setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count() or 1}})
