"""Compiles the Cython loops, and puts the C++ sources into the package. All else is in pyproject.toml."""

import os
import shlex
import shutil
import sys
import sysconfig
import warnings
from pathlib import Path

from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}
# Cython's support for typed arrays is compiled once, and not into every module.
SHARED = "lre_bridge._cython_support"


def compiler_flags(compiler_type: str) -> list[str]:
    """Windows has both kinds: the Python of OMNeT++'s own shell compiles with MinGW's clang."""
    if compiler_type == "msvc":
        return ["/O2", "/fp:precise"]
    optimisation = [] if "-O" in os.environ.get("CFLAGS", "") else ["-O3"]
    # No fused multiply-add, so that every processor gives the same digits and the same stop.
    return [*optimisation, "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]


def check_tools() -> None:
    """Names what to install, which a failing compiler's own message does not. On Windows setuptools does that."""
    if os.name == "nt":
        return
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))[0]
    if not shutil.which(compiler):
        sys.exit(
            f"lre-bridge needs a C compiler to install, and {compiler} is not found. Install build-essential "
            "(Debian, Ubuntu) or gcc-c++ (Fedora), run `xcode-select --install` (macOS), or set CC."
        )
    header = Path(sysconfig.get_path("include"), "Python.h")
    if not header.exists():
        version = sysconfig.get_python_version()
        sys.exit(
            f"lre-bridge needs Python's headers to install, and {header} is not found. Install python{version}-dev "
            f"(Debian, Ubuntu) or python{version}-devel (Fedora)."
        )


class CompileLoops(build_ext):
    """Translates to C only when compiling, so that an sdist holds the .pyx files and is made at once."""

    def run(self) -> None:
        from Cython.Build import cythonize

        check_tools()
        translated = cythonize(
            self.extensions,
            build_dir="build",
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED,
            quiet=True,
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]
        self.parallel = self.parallel or os.cpu_count()
        super().run()

    def build_extensions(self) -> None:
        for extension in self.extensions:
            extension.extra_compile_args = compiler_flags(self.compiler.compiler_type)
        super().build_extensions()


def packages_in(folder: str, package: str) -> list[str]:
    """Only that folder is searched: the search follows links, and a checkout may hold large results."""
    return [package, *(f"{package}.{name}" for name in find_namespace_packages(folder))]


loops = {".".join(path.with_suffix("").parts): path.as_posix() for path in sorted(Path("lre_bridge").rglob("*.pyx"))}
loops[SHARED] = "lre_bridge/_cython_support.c"

# Setuptools says of every editable install that a folder of the package's name may hide it. Here they are one.
warnings.filterwarnings("ignore", "Editable installation")

setup(
    packages=[*packages_in("lre_bridge", "lre_bridge"), *packages_in("omnet_module", "lre_bridge.omnet_module")],
    package_dir={"lre_bridge.omnet_module": "omnet_module"},
    ext_modules=[Extension(name, [source]) for name, source in loops.items()],
    cmdclass={"build_ext": CompileLoops},
)
