"""Runs the programs on a page of the manual. As a program, it writes the page of options."""

import os
import re
import subprocess
import sys
from itertools import groupby
from pathlib import Path

from typer.main import get_command

from lre_bridge.cli import make_app
from lre_bridge.cli.help import GROUPS
from tests.live import RELEASE, ROOT

_NEXT_BLOCK = "--- next block ---"
_OPTIONS = """# Options

`run` and `analyze` share most options. In Python, `--max-error` is `max_error`. Those about one statistic also exist in
the ini as `lre-max-error`, and in NED as `maxError`. `lre-bridge COMMAND --help` has those of the other commands.

The exit status is 0 when done, 1 if `--check` fails, 2 for bad input, 3 if the simulation failed, and 130 after Ctrl-C.
`--check` passes if every result is confident, every statement is shown to be true, and every conclusion is reached.
A conclusion stands in for its results. A value that has only an upper bound needs a statement.
"""


def programs_on(page):
    """Pairs of a language and its code."""
    return re.findall(r"^```(python|sh)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def outputs_shown_on(page):
    """By the code of a shell's block: the text that follows it directly."""
    pattern = r"^```sh\n((?:(?!```).*\n)*)```\n\n```text\n((?:(?!```).*\n)*)```$"
    return dict(re.findall(pattern, page.read_text(encoding="utf-8"), re.MULTILINE))


def run_programs(programs, folder):
    """Returns the output of each block of a shell, by its code."""
    environment = RELEASE.environment  # so that the library of the other tests serves here too
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"}
    outputs = {}
    # Neighbouring blocks of one language share their variables.
    for number, (language, group) in enumerate(groupby(programs, key=lambda block: block[0])):
        codes = [code for _, code in group]
        script = folder / f"block_{number}.{'py' if language == 'python' else 'sh'}"
        script.write_text(("\n" if language == "python" else f"echo '{_NEXT_BLOCK}'\n").join(codes), encoding="utf-8")
        command = [sys.executable, script] if language == "python" else ["sh", "-e", script]
        done = subprocess.run(command, cwd=folder, env=environment | {"COLUMNS": "80"}, capture_output=True, text=True)
        assert done.returncode == 0, f"{script.read_text()}\n{done.stdout}\n{done.stderr}"
        outputs |= zip(codes, done.stdout.split(f"{_NEXT_BLOCK}\n"), strict=False)
    return outputs


def page_of_options():
    commands = get_command(make_app(["run", "analyze"])).commands
    found = {}
    for command in commands.values():
        for option in command.params:
            if flag := next((flag for flag in option.opts if flag.startswith("--")), ""):
                found.setdefault(flag[2:], (option, []))[1].append(command.name)
    lines = [_OPTIONS]
    for heading, names in GROUPS.items():
        lines.append(f"## {heading}\n")
        for name in filter(found.__contains__, names.split()):
            option, owners = found.pop(name)
            only = f" ({owners[0]})" if len(owners) == 1 else ""
            text = re.sub(r"'([^' ][^']*)'(?!\w)", r"`\1`", option.help.removesuffix(" May repeat."))
            lines.append(f"- `--{name}`{only}: {text}")
        lines.append("")
    assert not found, f"{list(found)} are in no group of the help"
    return "\n".join(lines)


if __name__ == "__main__":
    (ROOT / "docs/options.md").write_text(page_of_options(), encoding="utf-8")
