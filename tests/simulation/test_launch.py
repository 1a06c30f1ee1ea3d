"""Starting a simulation through whatever wraps it."""

import contextlib
import itertools
import os
import shutil
from types import SimpleNamespace

import psutil
import pytest

import lre_bridge
from lre_bridge import InputError
from lre_bridge.errors import SimulationError
from lre_bridge.simulation import disk
from lre_bridge.simulation.build import build_library
from lre_bridge.simulation.inspection import describe
from lre_bridge.simulation.launch import Launch, prepare

QUICK = {"watch": "waitingTime", "levels": "20ms", "method": "lre"}


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["nice", "-n", "10", "sim", "-r", "0..3"], ["nice", "-n", "10", "sim", "-r", "0..3", "-r", "2"]),
        (["bash", "run.sh", "-c", "Busy"], ["bash", "run.sh", "-c", "Busy", "-r", "2"]),
        (["sh", "-c", 'sim "$@"', "sh"], ["sh", "-c", 'sim "$@"', "sh", "-r", "2"]),
        (["bash", "-lc", "cd a; sim;"], ["bash", "-lc", "export A='b c'; cd a; sim -r 2"]),
        (
            ["opp_env", "run", "inet", "-c", "inet -c A"],
            ["opp_env", "run", "inet", "-c", "export A='b c'; inet -c A -r 2"],
        ),
    ],
)
def test_our_words_go_to_the_end_of_the_simulations_command(command, expected):
    assert Launch(tuple(command)).with_words("-r", "2").arguments({"A": "b c"}) == expected


@pytest.mark.parametrize("command", [[], ["./absent"]])
def test_a_missing_simulation_is_bad_usage(command):
    with pytest.raises(InputError):
        prepare(command)


def test_a_script_that_splits_its_arguments_mangles_none_of_ours(mm1, tmp_path, monkeypatch):
    built = build_library()
    cache = tmp_path / "my cache"
    shutil.copytree(built.parents[1], cache / built.parents[1].relative_to(built.parents[3]))
    monkeypatch.setenv("LRE_CACHE_DIR", str(cache))
    results = mm1.gather(
        wrapper=[mm1.script("nice -n 10 $*")],
        watch=["waitingTime", "queueLength"],
        ask=["P(waitingTime > 20 ms)", "mean(queueLength)"],
        jobs=1,
        max_error=0.2,
        study_dir=tmp_path / "my study",
    )
    assert sorted((result.name, result.verdict) for result in results) == [
        ("queueLength", "confident"),
        ("waitingTime", "confident"),
    ]


def test_a_command_in_one_word_works_in_a_cleared_environment(mm1):
    command = ["env", "-i", "sh", "-c", " ".join(mm1.arguments()).replace("*", "\\*")]
    assert lre_bridge.run(command, cwd=mm1.folder, **QUICK)[0].verdict == "confident"


def test_a_process_that_a_script_leaves_behind_is_neither_awaited_nor_ended(mm1):
    [result] = mm1.gather(wrapper=[mm1.script('[ -e pid ] || { sleep 100 & echo $! > pid; }\n"$@"')], **QUICK)
    sleeper = psutil.Process(int((mm1.folder / "pid").read_text()))
    assert sleeper.status() != psutil.STATUS_ZOMBIE
    sleeper.kill()
    assert result.verdict == "confident"


@pytest.mark.parametrize(
    ("script", "words"),
    [("true", "started no simulation"), ('"$@" --**.serviceTime=-1s; exit 0', "without giving its result")],
)
def test_no_result_is_a_failure_whatever_the_exit_status(mm1, script, words):
    with pytest.raises(SimulationError, match=words):
        mm1.gather(wrapper=[mm1.script(script)], **QUICK)


def test_a_folder_with_a_latin_1_name(mm1):
    (folder := mm1.folder / os.fsdecode(b"pr\xfcfung")).mkdir()
    for name in ("omnetpp.ini", "MM1.ned"):
        (mm1.folder / name).rename(folder / name)
    mm1.folder = folder
    assert [mm1.gather(jobs=jobs, **QUICK)[0].verdict for jobs in (None, 1)] == ["confident"] * 2


def test_the_runs_are_those_that_cmdenv_selects(mm1):
    ini = mm1.folder / "omnetpp.ini"
    chosen = '[General]\nrepeat = 2\ncmdenv-config-name = Study\ncmdenv-runs-to-execute = "$load==0.6"\n'
    ini.write_text(ini.read_text().replace("[General]\n", chosen))

    def selected(*words):
        runs = describe(prepare([mm1.program, *words], folder=mm1.folder)).runs
        return [(run["config"], run["number"], run["itervars"]) for run in runs]

    assert selected() == [("Study", 2, {"load": "0.6"}), ("Study", 3, {"load": "0.6"})]
    assert selected("-cTail", "-r1") == [("Tail", 1, {})]
    with pytest.raises(SimulationError, match="Absent"):
        selected("-c", "Absent")


def test_a_models_statistics_are_listed(mm1, monkeypatch):
    monkeypatch.chdir(mm1.folder)
    description = describe(prepare([mm1.program]))
    assert "waitingTime:mean" in [scalar.name for scalar in description.scalars]
    found = {(one.name, one.unit, one.weighting(lre_bridge.Settings())) for one in description.statistics}
    assert found == {("waitingTime", "s", "samples"), ("queueLength", "", "time")}
    assert not (mm1.folder / "results").exists()


@pytest.mark.parametrize(("megabytes", "ends"), [([900, 800, 700, 600, 500, 400], True), ([900, 100, 99, 98], False)])
def test_the_work_ends_before_the_disk_is_full(tmp_path, monkeypatch, megabytes, ends):
    clock, room = itertools.count(2), iter(megabytes)
    monkeypatch.setattr(disk, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setattr(disk.shutil, "disk_usage", lambda _: SimpleNamespace(free=next(room) * 10**6))
    watch = disk.DiskWatch(tmp_path)
    with pytest.raises(InputError, match="nearly full") if ends else contextlib.nullcontext():
        for _ in megabytes:
            watch.check()
