"""The command line. Each command is a thin file that imports the heavy libraries only when it runs."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

import lre_bridge
from lre_bridge.cli.help import GroupedHelp
from lre_bridge.cli.streams import discard_unwritten_output, protect_streams
from lre_bridge.errors import InputError, SettingError, SimulationError

# The command NAME is the function NAME, or NAME_, in the file NAME.py.
_COMMANDS = [
    "demo",
    "run",
    "analyze",
    "list",
    "plot",
    "store",
    "build",
    "serve",
    "keygen",
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lre-bridge {lre_bridge.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Estimate tail probabilities P(X > x) from simulations, and stop each run once they are precise enough.

    \b
    Example:
      lre-bridge run --watch '**.delay' --levels 150ms -- ./sim -c Busy

    Exit status: 0 done; 1 not confident, with --check; 2 bad input or usage; 3 the simulation failed.
    """


def make_app(commands: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in commands:
        module = import_module(f"{__name__}.{name}")
        app.command(name, cls=GroupedHelp)(getattr(module, name, None) or getattr(module, f"{name}_"))
    return app


def _arguments() -> list[str]:
    """The shells of Windows expand nothing. Typer would do it, but would also turn a pattern of names into files."""
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word for word in sys.argv[1:]]


def main() -> None:
    # Setting up a command's flags takes longer than printing its help, so only the one that is named is set up.
    named = [name for name in _COMMANDS if [name] == sys.argv[1:2]]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores that do the work
    protect_streams()
    try:
        try:
            make_app(named or _COMMANDS)(_arguments(), prog_name="lre-bridge", windows_expand_args=False)
        finally:
            sys.stdout.flush()
    except (InputError, SimulationError) as error:
        print_error(error)
        sys.exit(3 if isinstance(error, SimulationError) else 2)
    except OSError as error:  # most often a full disk
        discard_unwritten_output()
        print_error(InputError(f"{error.filename or 'cannot write the output'}: {error.strerror or error}"))
        sys.exit(2)


def print_error(error: Exception) -> None:
    """Wrapped on a terminal; elsewhere on one line, which can be searched for."""
    import textwrap

    message = f"lre-bridge: {error.spelled('cli') if isinstance(error, SettingError) else error}"
    first, *rest = ("".join(c if c.isprintable() or c == "\t" else "?" for c in line) for line in message.splitlines())
    if sys.stderr.isatty():
        first = textwrap.fill(first, 80, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    print(first, *rest, sep="\n", file=sys.stderr)
