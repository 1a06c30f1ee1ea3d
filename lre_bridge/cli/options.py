"""The flags that several commands share, and the delivery of results as those flags ask."""

import functools
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lre_bridge.cli.streams import discard_unwritten_output
from lre_bridge.engine.settings import SETTING_HELP, Settings
from lre_bridge.errors import InputError, spell
from lre_bridge.report.figure_options import BOX_SHARES, KINDS, FigureOptions
from lre_bridge.report.outputs import check_output, describe_failure, write_each
from lre_bridge.report.shell import command_line

if TYPE_CHECKING:
    from lre_bridge.report.report import Report


def _check_outputs(paths: list[Path] | None) -> list[Path]:
    for path in paths or ():
        check_output(path)
    return paths or []


Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        callback=_check_outputs,
        help="Write .html, .pdf, .png, .svg, .tex, .md, .json, .csv, .estimates.csv, .sca, .txt or .lre.txt. "
        "May repeat.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Put JSON on standard output, and nothing else.")]
Check = Annotated[
    bool,
    typer.Option("--check", help="Exit with status 1 unless every result is confident and every statement is true."),
]

# setting -> the flag for one of its values, and what separates several values in the setting's text
_REPEATABLE = {
    "ask": ("--ask", "; "),
    "lost": ("--lost", " "),
    "quantiles": ("--quantile", ","),
    "windows": ("--window", ","),
    "points": ("--point", ","),
}
_METAVARS = {"ask": "QUESTION", "lost": "PATTERN", "guide": "PATTERN", "baseline": "NAME=VALUE"}
# These settings say how to read the data. Any other asks something of them.
_NO_QUESTION = {"pool", "warmup", "weighting", "unit", "horizon", "confidence", "skip", "max_samples"}
# These flags are about the study as a whole, and are no settings: flag -> its metavar and help
_STUDY_FLAGS = {
    "metric": ("NAME=EXPR", "A number for each run: 'pdr = sum(received:count) / sum(sent:count)'. May repeat."),
    "variable": ("NAME=EXPR", "A further variable: 'nodes = Net.numNodes' or 'G = 2s / iaMean'. May repeat."),
    "every": ("WIDTH", "A result for each stretch of time, such as 500s, or for each range of --by."),
    "by": ("VECTOR", "With --every: ranges of this vector, recorded by the same module in the same event."),
    "best": ("lowest|highest", "Conclude which measurement is best in the first question."),
    "among": ("VARIABLE", "With --best: choose among its values, for each setting of the other variables."),
    "same_within": ("MARGIN", "With --baseline: conclude whether each result is within 5%, or 1ms, of it."),
    "search": ("PARAMETER=A..B", "In run: find the value at which the statement turns: '**.meanGap=1.1ms..2ms'."),
}
# a field of FigureOptions -> its metavar and help
_FIGURE_FLAGS = {
    "against": ("VARIABLE", "Draw against this variable, against time, or against another answer."),
    "kind": ("KIND", f"The figure, if not the one that suits the question: {', '.join(KINDS)}."),
    "series": ("VARIABLE", "Tell its values by colour, and give each a column of a table."),
    "marker": ("VARIABLE", "Tell its values by marker."),
    "panel": ("VARIABLE", "Give each of its values a panel."),
    "estimate": ("KIND", "Show only this: tail, mean, quantile, loss, ratio, or the difference from the baseline."),
    "theory": ("LABEL=EXPR", "Add a curve: 'pure = G * exp(-2 * G)'. May repeat."),
    "rename": ("OLD=NEW", "Show a value, a variable or a statistic by another name. May repeat."),
    "title": ("TEXT", "The title of a figure or of the page, or the caption of a table."),
    "xlabel": ("TEXT", "The label of a figure's x axis."),
    "ylabel": ("TEXT", "The label of a figure's y axis."),
    "xscale": ("log|linear", "The scale of the x axis."),
    "yscale": ("log|linear", "The scale of the estimates."),
    "width": ("WIDTH", "Of a figure: column, page, or a length such as 12cm."),
    "style": ("FILE", "A Matplotlib style, by its file or its name."),
}


def _setting_flag(name: str) -> Any:
    flag, help_text, default = spell(name, "cli"), SETTING_HELP[name], getattr(Settings, name)
    metavar = _METAVARS.get(name, "X")
    if isinstance(default, bool):
        return Annotated[bool | None, typer.Option(f"{flag}/--no-{flag[2:]}", help=help_text, show_default=False)]
    if name in _REPEATABLE:
        flags = dict.fromkeys([_REPEATABLE[name][0], flag])
        return Annotated[list[str] | None, typer.Option(*flags, metavar=metavar, help=f"{help_text} May repeat.")]
    shown = f" Default: {default if isinstance(default, str) else format(default, 'g')}." if default else ""
    return Annotated[str | None, typer.Option(flag, metavar=metavar, help=help_text + shown)]


def _with_flags(
    command: Callable[..., None], gathered_in: str, flags: Mapping[str, Any], gather: Callable[[dict[str, Any]], Any]
) -> Callable[..., None]:
    """Replaces one parameter of a command with several flags. It receives `gather` of those that were typed."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [parameter for name, parameter in signature.parameters.items() if name != gathered_in]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in flags.items()
    ]

    @functools.wraps(command)
    def collect(**arguments: Any) -> None:
        typed = {name: value for name in flags if (value := arguments.pop(name)) not in (None, [])}
        command(**arguments, **{gathered_in: gather(typed)})

    collect.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    collect.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return collect


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command a flag for every setting. Those actually typed arrive, as text, in its parameter `settings`."""
    flags = {name: _setting_flag(name) for name in SETTING_HELP}
    flags |= {name: _text_flag(name, *about) for name, about in _STUDY_FLAGS.items()}
    return _with_flags(command, "settings", flags, _as_checked_text)


def with_figure_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags of a figure. Those actually typed arrive in its parameter `figure`, for `deliver`.

    It goes above `with_settings`, because some figures need more of a distribution than is counted unasked.
    """

    @functools.wraps(command)
    def count_what_is_drawn(**arguments: Any) -> None:
        kind = arguments["figure"].get("kind")
        if kind == "box" and "quantiles" in arguments:
            arguments["quantiles"] = [*(arguments["quantiles"] or ()), *map(str, BOX_SHARES)]
        if kind == "cdf" and "tail" in arguments and not (arguments["tail"] or arguments["levels"]):
            arguments["tail"] = "both"
        command(**arguments)

    flags = {name: _text_flag(name, *about) for name, about in _FIGURE_FLAGS.items()}
    return _with_flags(count_what_is_drawn, "figure", flags, _as_checked_figure)


def _text_flag(name: str, metavar: str, help_text: str) -> Any:
    kind = list[str] if "May repeat" in help_text else str
    return Annotated[kind | None, typer.Option(spell(name, "cli"), metavar=metavar, help=help_text)]


def _as_checked_figure(typed: dict[str, Any]) -> dict[str, Any]:
    FigureOptions(**typed)
    return typed


def _as_checked_text(typed: dict[str, Any]) -> dict[str, Any]:
    texts = {name: typed.pop(name) for name in _STUDY_FLAGS if name in typed}
    for name, value in typed.items():
        text = _REPEATABLE[name][1].join(value) if name in _REPEATABLE else value
        texts[name] = str(text).lower() if isinstance(text, bool) else text
        Settings.check(name, texts[name])
    return texts


def is_first_look(settings: Mapping[str, str]) -> bool:
    """Whether the typed settings leave open what the user wants to know."""
    return settings.keys() <= _NO_QUESTION


def deliver(
    results: "Report",
    outputs: Sequence[Path] | None,
    as_json: bool,
    check: bool,
    *,
    figure: Mapping[str, Any] | None = None,
) -> None:
    """Prints the results, and then writes the files. Whichever of these fails, the others are still done."""
    results.origin.setdefault("command", command_line(["lre-bridge", *sys.argv[1:]]))

    def print_results() -> None:
        if as_json:
            from lre_bridge.report.formats.json import pieces

            sys.stdout.writelines(pieces(results))
            return
        from lre_bridge.report import terminal

        terminal.print_results(results)

    failures = try_printing(print_results) + write_outputs(results, outputs or (), figure or {})
    if failures:
        raise InputError("\n".join(failures))
    if check and not results.passes_check:
        # The terminal calls these confident, so nothing else would say why the check fails.
        if sys.stderr and (count := sum(one.is_answered and not one.is_precise for one in results)):
            lack = "is 0 or too rare to have more than an upper bound; state a bound for it, as in 'QUESTION < 0.001'"
            print(f"lre-bridge: --check: in {count:,} of the results, the value {lack}", file=sys.stderr)
        raise typer.Exit(1)


def write_outputs(results: "Report", outputs: Sequence[Path], figure: Mapping[str, Any]) -> list[str]:
    """Returns a line for each file that failed."""
    notes, failures = write_each(results, outputs, "cli", **figure)
    if notes and sys.stderr:
        with suppress(OSError):
            print(*notes, sep="\n", file=sys.stderr, flush=True)
    return failures


def try_printing(print_all: Callable[[], None]) -> list[str]:
    """Returns a line if the printing failed."""
    try:
        print_all()
        sys.stdout.flush()
    except OSError as error:
        discard_unwritten_output()
        return [f"cannot write to standard output: {error.strerror}; redirect it to another place"]
    except Exception as error:  # the files may be all that is left of a night's run
        return [f"cannot print the results: {describe_failure(error)}; -o FILE.json saves them"]
    return []
