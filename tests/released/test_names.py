"""Every public name, flag, ini option and NED parameter of the released manual still works."""

import dataclasses
import inspect
import re
import subprocess
from pkgutil import resolve_name

import numpy as np
import pytest

import lre_bridge
from tests import support
from tests.live import Model, library
from tests.released.pinned import SETTINGS, assert_settings_arrived, pinned

on_all_settings = pytest.mark.parametrize("given", SETTINGS.values(), ids=SETTINGS)


def as_text(value):
    return str(value).lower() if isinstance(value, bool) else str(value)


def test_python_names_and_parameters():
    for name, parameters in pinned("python").items():
        module, _, path = name.partition(":")
        owner, _, member = path.partition(".")
        thing = resolve_name(f"{module}:{owner}")
        if dataclasses.is_dataclass(thing) and member in [field.name for field in dataclasses.fields(thing)]:
            continue
        thing = getattr(thing, member) if member else thing
        if parameters:
            signature = inspect.signature(thing)
            positional = [each[:-1] for each in parameters if each.endswith("*")]
            assert list(signature.parameters)[: len(positional)] == positional, name
            signature.bind(*positional, **{each: None for each in parameters if not each.endswith("*")})
        assert module != "lre_bridge" or owner in lre_bridge.__all__


def test_errors_keep_their_kinds():
    with pytest.raises(lre_bridge.SettingError, match="max_error") as caught:
        lre_bridge.Evaluator(max_error=-1)
    assert isinstance(caught.value, lre_bridge.InputError) and isinstance(caught.value, ValueError)
    assert caught.value.setting == "max_error"
    assert issubclass(lre_bridge.InputWarning, Warning)


@pytest.mark.parametrize("command", pinned("flags"))
def test_flags(command):
    done = support.lre_bridge(command, "--help")
    assert done.returncode == 0
    assert set(pinned("flags")[command]) - set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", done.stdout)) == set()


@on_all_settings
def test_settings_as_flags(given, tmp_path):
    np.savetxt(tmp_path / "values.txt", np.random.default_rng(1).exponential(0.15, 5000))
    flags = [f"--{name.replace('_', '-')}" + f"={value}" * (value is not True) for name, value in given.items()]
    done = support.lre_bridge("analyze", "values.txt", *flags, "-o", "result.json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_settings_arrived(lre_bridge.load(tmp_path / "result.json")[0], given)


def test_ini_options_are_known(omnetpp, tmp_path):
    model = Model("mm1", tmp_path)
    listing = subprocess.check_output([model.program, "-l", library(model.toolchain), "-h", "config"], text=True)
    assert set(pinned("omnetpp")["ini"]) - set(re.findall(r"lre-[\w-]+", listing)) == set()


@on_all_settings
def test_settings_in_the_ini(given, omnetpp, tmp_path):
    model = Model("mm1", tmp_path)
    options = [f"**.waitingTime.lre-{name.replace('_', '-')}={as_text(value)}" for name, value in given.items()]
    model.run("lre-watch=waitingTime", "lre-result-file=mine.json", *options)
    assert_settings_arrived(lre_bridge.load(tmp_path / "mine.json")[0], given)


def test_ned_parameters_exist(omnetpp, tmp_path):
    """OMNeT++ refuses a submodule that assigns a parameter which its type lacks."""
    changes = {"LreMonitor": {"signalName": '"waitingTime"'}, "LRE": {"signal_name": '"queueLength"', "xmax": "5"}}
    submodules = ""
    for kind, changed in changes.items():
        assignments = " ".join(f"{name} = {value};" for name, value in (pinned("omnetpp")[kind] | changed).items())
        submodules += f"the{kind}: lre.{kind} {{ {assignments} }}\n"
    model = Model("mm1", tmp_path)
    (tmp_path / "Pinned.ned").write_text(f"network Pinned extends MM1 {{ submodules: {submodules} }}")
    model.run("network=Pinned", "sim-time-limit=20s")
    assert sorted(result.name for result in model.results()) == ["queueLength", "waitingTime"]
    assert (tmp_path / "lre_output.txt").exists()


@on_all_settings
def test_settings_in_ned(given, omnetpp, tmp_path):
    given = {"levels": "auto"} | given
    model = Model("lindner", tmp_path)
    with (tmp_path / "omnetpp.ini").open("a") as ini:
        print("[Config Pinned]", file=ini)
        for name, value in given.items():
            text = f'"{value}"' if isinstance(value, str) or name == "warmup" else as_text(value)
            print("*.monitor." + re.sub("_(.)", lambda match: match[1].upper(), name), "=", text, file=ini)
    model.run(config="Pinned")
    assert_settings_arrived(model.results()[0], given)
