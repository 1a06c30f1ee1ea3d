"""Writes the folder `data` with release 0.1.0, commit a7c2f95. It needs OMNeT++.

The data are never brought up to date. Run this only to pin a further case, with that release installed:

    python tests/released/record.py CHECKOUT_OF_THE_RELEASE
"""

import dataclasses
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from pkgutil import resolve_name

import cases

import lre_bridge

DATA = Path(__file__).parent / "data"
PUBLIC = [f"lre_bridge:{name}" for name in lre_bridge.__all__]
PUBLIC += [f"lre_bridge.multilevel:{name}" for name in ("estimate", "Interval", "MultilevelResult")]
PUBLIC += ["lre_bridge.report.outputs:write", "lre_bridge.bridge.private:main"]
# What the manual does not describe, and so is not public.
INTERNAL = {
    "lre_bridge:Evaluator": {"nbytes", "judgement", "counts", "fixed_settings"},
    "lre_bridge:Settings": {"finds_levels", "warmup_time", "tail_probabilities", "from_text", "check"},
    "lre_bridge:SettingError": {"spelled"},
    "lre_bridge.multilevel:Interval": {"from_log"},
}
SAVED = {
    "live": "--watch waitingTime --levels 50ms,150ms -- ./mm1",
    "auto-levels": "--watch waitingTime --min-probability 0.05 --level-count 5 --quantile 0.9 -- ./mm1",
    "by-time": "--watch queueLength --levels 0,5 -- ./mm1",
    "study": "-j 2 --levels 20ms,50ms -- ./mm1 -c Study -r 0,1",
}


def save(name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (DATA / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def python_names():
    """Each name with its parameters, where it can be called. A * follows those that may be given by position."""
    names = {}
    for name in PUBLIC:
        thing = resolve_name(name)
        members = {name: thing}
        if inspect.isclass(thing):
            own = [key for key in vars(thing) if key[0] != "_" and key not in INTERNAL.get(name, ())]
            members |= {f"{name}.{key}": getattr(thing, key) for key in own}
            if dataclasses.is_dataclass(thing):
                members |= {f"{name}.{field.name}": None for field in dataclasses.fields(thing)}
        for key, member in members.items():
            is_ours = inspect.isfunction(member) or inspect.ismethod(member)
            is_ours |= inspect.isclass(member) and not issubclass(member, Exception)
            parameters = inspect.signature(member).parameters.values() if is_ours else ()
            names[key] = [
                each.name + "*" * (each.kind == each.POSITIONAL_OR_KEYWORD)
                for each in parameters
                if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            ]
    return names


def flags():
    from typer.main import get_command

    from lre_bridge.cli import _COMMANDS, make_app

    return {
        name: [flag for each in command.params for flag in each.opts + each.secondary_opts if flag[0] == "-"]
        for name, command in get_command(make_app(_COMMANDS)).commands.items()
    }


def ini_options(checkout):
    return re.findall(r'Option\w*\(\w+, "(lre-[\w-]+)"', (checkout / "omnet_module/src/Options.cc").read_text())


def ned_parameters(checkout):
    """Each with its default as NED spells it, or empty."""
    pattern = r"^ +(?:string|double|int|bool) (\w+)(?: = default\((.*?)\))?;"
    files = sorted(checkout.glob("omnet_module/ned/*/*.ned"))
    return {path.stem: dict(re.findall(pattern, path.read_text(), re.MULTILINE)) for path in files}


def save_results(checkout, folder):
    shutil.copytree(checkout / "examples/omnetpp/mm1", folder / "mm1")
    subprocess.run(["make"], cwd=folder / "mm1", check=True)
    for name, arguments in SAVED.items():
        command = [sys.executable, "-m", "lre_bridge", "run", "-o", DATA.absolute() / f"{name}.json"]
        subprocess.run([*command, *arguments.split()], cwd=folder / "mm1", check=True)
        if name == "live":  # the simulation's own file has further keys
            shutil.copy(folder / "mm1/results/General-#0.lre.json", DATA / "live.json")


if __name__ == "__main__":
    checkout = Path(sys.argv[1])
    save("python.json", python_names())
    save("flags.json", flags())
    save("omnetpp.json", {"ini": ini_options(checkout)} | ned_parameters(checkout))
    with tempfile.TemporaryDirectory() as folder:
        results = {name: case() for name, case in cases.STREAMS.items()}
        results |= {name: case(Path(folder)) for name, case in cases.POOLS.items()}
        answers = {name: cases.answer(result) for name, result in results.items()}
        save("answers.json", answers | {method: cases.multilevel_answer(method) for method in ("sin", "sos", "gos")})
        save_results(checkout, Path(folder))
