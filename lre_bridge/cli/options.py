"""The flags that several commands share."""

import functools
import inspect
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lre_bridge.engine.settings import SETTING_HELP, Settings
from lre_bridge.errors import InputError, spell
from lre_bridge.report.outputs import check_output, write

if TYPE_CHECKING:
    from lre_bridge.engine.result import Result


def _check_outputs(paths: list[Path] | None) -> list[Path]:
    for path in paths or ():
        check_output(path)
    return paths or []  # Typer 0.15 fails on None


Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        callback=_check_outputs,
        help="Write .json, .csv, .sca, .txt, .lre.txt, .png, .pdf or .svg. May repeat.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Put JSON on standard output, and nothing else.")]
Check = Annotated[bool, typer.Option("--check", help="Exit with status 1 unless every result is confident.")]

_REPEATABLE = {"quantiles": "--quantile", "windows": "--window", "points": "--point"}


def _parameter(name: str) -> inspect.Parameter:
    flag, help_text, default = spell(name, "cli"), SETTING_HELP[name], getattr(Settings, name)
    annotation: Any
    if isinstance(default, bool):
        annotation = Annotated[bool | None, typer.Option(f"{flag}/--no-{flag[2:]}", help=help_text, show_default=False)]
    elif name in _REPEATABLE:
        annotation = Annotated[list[str] | None, typer.Option(_REPEATABLE[name], flag, metavar="X", help=help_text)]
    else:
        shown = f" Default: {default if isinstance(default, str) else format(default, 'g')}." if default else ""
        annotation = Annotated[str | None, typer.Option(flag, metavar="X", help=help_text + shown)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command a flag for every setting. Those actually typed arrive, as text, in its parameter `settings`."""
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "settings"]

    @functools.wraps(command)
    def collect(**arguments: Any) -> None:
        typed = {name: _as_text(value) for name in SETTING_HELP if (value := arguments.pop(name)) not in (None, [])}
        for name, value in typed.items():
            Settings.check(name, value)
        command(**arguments, settings=typed)

    parameters = [*own, *map(_parameter, SETTING_HELP)]
    collect.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    collect.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return collect


def _as_text(value: str | bool | list[str]) -> str:
    return str(value).lower() if isinstance(value, bool) else value if isinstance(value, str) else ",".join(value)


def deliver(
    results: Sequence["Result"], outputs: Sequence[Path] | None, as_json: bool, check: bool, one_table: bool = False
) -> None:
    """Prints the results and writes the files. One file that fails loses neither the others nor the printout."""
    failures = []
    for path in outputs or ():
        try:
            write(results, path)
        except InputError as error:
            failures.append(str(error))
    if as_json:
        from lre_bridge.report.formats.json import pieces

        sys.stdout.writelines(pieces(results))
    else:
        from lre_bridge.report.terminal import make_console, print_results

        print_results(results, make_console(), one_table)
    if failures:
        raise InputError("\n".join(failures))
    if check and not (results and all(result.verdict == "confident" for result in results)):
        raise typer.Exit(1)
