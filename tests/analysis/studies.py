"""Small studies of our own making, and the command line within this process."""

from typing import NamedTuple

import numpy as np
from typer.testing import CliRunner

from lre_bridge import InputError, SettingError
from lre_bridge.cli import make_app
from tests.readers.vec_files import block, declaration

WOBBLE = np.array([3, -1, 0, -4, 2, 1, -2, 4, -3, 0]) / 4  # adds up to 0, so that a mean over ten runs is exact
LIMIT = {"sim-time-limit": "60s"}


def record(folder, body, kind="sca", runs=10, config="Base", variables=(), entries=LIMIT, first_seed=0, attributes=()):
    """A file for each repetition, as OMNeT++ writes it. `body` and `entries` may be functions of the repetition."""
    folder.mkdir(parents=True, exist_ok=True)
    variables = dict(variables)
    label = ",".join(f"{name}={value}" for name, value in variables.items())
    paths = []
    for number in range(runs):
        own = {
            "configname": config,
            "iterationvars": '"' + ", ".join(f"${name}={value}" for name, value in variables.items()) + '"',
            "network": "Net",
            "processid": 7,
            "repetition": number,
            "seedset": first_seed + number,
        }
        lines = ["version 3", f"run {config}-{label}-{first_seed + number}"]
        lines += [f"attr {name} {value}" for name, value in (own | dict(attributes)).items()]
        lines += [f"itervar {name} {value}" for name, value in variables.items() if not name.isdecimal()]
        lines += [
            f"config {name} {value}" for name, value in (entries(number) if callable(entries) else entries).items()
        ]
        paths.append(folder / f"{config}-{label}-#{number}.{kind}")
        paths[-1].write_text("\n".join(lines) + "\n\n" + (body(number) if callable(body) else body) + "\n")
    return paths


def scalar(name, value, unit="", module="sink"):
    return f"scalar Net.{module} {name} {float(value)!r}\n" + f"attr unit {unit}\n" * bool(unit)


def delays(milliseconds):
    """The body of runs whose `delay:mean` is that on average."""
    return lambda number: scalar("delay:mean", (milliseconds + WOBBLE[number] / 5) / 1000, "s")


def vector(number, name, values, times=None, module="sink", events=None, **attributes):
    """Without times, the values are spread over the run."""
    times = np.linspace(0, 60, len(values), endpoint=False) + 30 / max(len(values), 1) if times is None else times
    return declaration(number, f"Net.{module}", f"{name}:vector", **attributes) + block(number, values, times, events)


def histogram(name, values, edges, unit="s", module="sink"):
    fields = {"count": len(values), "mean": np.mean(values), "stddev": np.std(values, ddof=1)}
    fields |= {"min": np.min(values), "max": np.max(values), "sum": np.sum(values)}
    counts = np.bincount(np.searchsorted(edges, values, "right"), minlength=len(edges) + 1)
    lines = [
        f"statistic Net.{module} {name}:histogram",
        *(f"field {key} {float(one)!r}" for key, one in fields.items()),
    ]
    lines += [f"attr unit {unit}"] * bool(unit)
    return (
        "\n".join([*lines, *(f"bin\t{edge}\t{count}" for edge, count in zip(["-inf", *edges], counts, strict=True))])
        + "\n"
    )


class Outcome(NamedTuple):
    status: int
    output: str  # with the errors

    @property
    def text(self):
        """However it was wrapped."""
        return " ".join(self.output.split())


def command(*arguments):
    """`lre-bridge analyze`."""
    done = CliRunner().invoke(make_app(["analyze"]), ["analyze", *map(str, arguments)])
    if isinstance(error := done.exception, InputError):
        return Outcome(2, done.output + (error.spelled("cli") if isinstance(error, SettingError) else str(error)))
    if error and not isinstance(error, SystemExit):
        raise error
    return Outcome(done.exit_code, done.output)


def values(results):
    """The first estimate of each."""
    return [result.estimates[0].value for result in results]
