"""Compiles the Cython loops, and puts the C++ sources into the package. All else is in pyproject.toml."""

import os

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# No fused multiply-add, so that every processor gives the same digits and the same stop.
FLAGS = ["/O2"] if os.name == "nt" else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}
# Cython's support for typed arrays is compiled once, and not into every module.
SHARED = "lre_bridge._cython_support"

setup(
    packages=[*find_packages(include=["lre_bridge*"]), "lre_bridge.omnet_module"],
    package_dir={"lre_bridge.omnet_module": "omnet_module"},
    package_data={"": ["py.typed", "*.pyi"], "lre_bridge.omnet_module": ["**/*"]},
    ext_modules=cythonize(
        [
            Extension("*", ["lre_bridge/**/*.pyx"], extra_compile_args=FLAGS),
            Extension(SHARED, ["lre_bridge/_cython_support.c"], extra_compile_args=FLAGS),
        ],
        build_dir="build",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        quiet=True,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
