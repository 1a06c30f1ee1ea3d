"""A run is simulated once, and a stale one is never used again."""

import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from lre_bridge import IncompleteRun, analyze
from tests.studies import FEW
from tests.support import lre_bridge

SHORT = ["--sim-time-limit=0.5s"]


def effort(results):
    return results.origin["simulated"], results.origin["reused"]


def estimates(results):
    return [(result.variables, result.name, repr(result.estimates)) for result in results]


def test_other_questions_and_a_longer_sweep_use_what_is_there(rush):
    rush.add_to_ini("[Config Sweep]\n**.capacity = ${capacity=20, 50}\n")
    words = [*SHORT, "-c", "Sweep"]
    first = rush.gather(*words, ask="mean(delay)", **FEW)
    assert effort(first) == (20, 0)
    for question in ("mean(delay) < 1s", "quantile(delay, 0.5)", "mean(delay:max)", "mean(sent:count / duration)"):
        assert effort(rush.gather(*words, ask=question, **FEW | {"confidence": 0.9})) == (0, 20), question
    assert estimates(rush.gather(*words, ask="mean(delay)", **FEW)) == estimates(first)
    assert effort(rush.gather(*words, ask="mean(delay)", **FEW | {"rarest": 0.2})) == (8, 20)

    rush.replace_in_ini("20, 50}", "10, 20, 50}")
    longer = rush.gather(*words, ask="mean(delay)", **FEW)
    assert (effort(longer), estimates(longer[1:])) == ((10, 20), estimates(first))


@pytest.mark.parametrize(
    "other", [{"ask": "P(delay > 7ms)"}, {"ask": "mean(backlog)"}, {"warmup": "0.1s"}, {"ask": "rate(delay)"}]
)
def test_what_a_run_has_not_counted_is_simulated_with_the_same_seeds(rush, other):
    rush.gather(*SHORT, ask="mean(delay)", **FEW)
    asked = {"ask": "mean(delay)", **FEW, **other}
    again, fresh = rush.gather(*SHORT, **asked), rush.gather(*SHORT, study_dir=rush.folder / "fresh", **asked)
    assert (effort(again), estimates(again)) == (effort(fresh), estimates(fresh))


def test_a_tighter_error_in_steady_state_costs_only_the_rest(mm1):
    asked = {"ask": "mean(waitingTime)", "jobs": 2}
    coarse = mm1.gather("--**.load=0.5", **asked)
    fine = mm1.gather("--**.load=0.5", max_error=0.008, **asked)
    fresh = mm1.gather("--**.load=0.5", max_error=0.008, **asked | {"jobs": 1, "study_dir": mm1.folder / "fresh"})
    assert effort(fine) == (effort(fresh)[0] - effort(coarse)[0], effort(coarse)[0]) and effort(fine)[0] > 0
    assert estimates(fine) == estimates(fresh)
    [recorded] = analyze(mm1.folder / "fresh", ask="mean(waitingTime)", max_error=0.008)
    assert (recorded.estimates, recorded.verdict) == (fresh[0].estimates, "confident")


@pytest.mark.parametrize(
    "asked",
    [
        {"ask": "mean(delay); P(delay > 5ms); quantile(backlog, 0.9)", "lost": "dropped"},
        {"ask": "mean(share)", "metric": "share = delay:count / sent:count"},
        {"ask": "mean(backlog); frequency(sent); mean(gap(sent))", "every": "0.25s"},
    ],
)
def test_a_study_equals_the_analysis_of_its_runs_and_of_their_vectors(rush, asked):
    words = [*SHORT, "-c", "Buffers", "-r", "$capacity<100", "--**.result-recording-modes=+vector"]
    studied = rush.gather(*words, vectors=True, **FEW, **asked)
    precision = {name: FEW[name] for name in ("max_error", "rarest")}
    stored = analyze(rush.folder / "results/lre-study", **precision, **asked)
    files = analyze(list(rush.folder.glob("results/lre-study/*/*/*/run.[sv][ce][ac]")), pool="repetitions", **asked)

    def numbers(results):
        return {
            (*result.variables.values(), result.name.removesuffix(":vector"), one.label): (one.value, one.sigma)
            for result in results
            for one in result.estimates
        }

    assert len(studied) >= 2 and numbers(stored) == numbers(studied)
    assert numbers(files) == {key: pytest.approx(value, rel=1e-9) for key, value in numbers(studied).items()}


FILES = {
    "common/more.ini": '[General]\n**.capacity = readJSON("capacity.json")\nexperiment-label = x-${datetime}\n'
    "**.load = 0.5 + 0 * ${repetition}\n",
    "common/capacity.json": "5",
    "ned/Extra.ned": "simple Extra {}\n",
    "ned/package.ned": "@license(MIT);\n",
    "work/omnetpp.ini": "include ../common/more.ini\n[General]\nnetwork = Rush\nsim-time-limit = 0.1s\n",
    "work/notes.txt": "1",
}


def test_what_was_loaded_or_opened_counts_and_nothing_else(rush):
    """All of it is hidden behind a script."""
    for name, content in FILES.items():
        (rush.folder / name).parent.mkdir(exist_ok=True)
        (rush.folder / name).write_text(content)
    (rush.folder / "Rush.ned").rename(rush.folder / "ned/Rush.ned")
    shutil.copy(rush.program, rush.folder / "program")
    subprocess.run(["cc", "-shared", "-o", "libextra.so", "-xc", "/dev/null"], cwd=rush.folder, check=True)
    wrapper = [rush.script('cd work\nshift\n../program -l../extra -n../ned "$@"')]

    def is_reused():
        return effort(rush.gather(wrapper=wrapper, ask="mean(sent:count)", **FEW))[0] == 0

    assert not is_reused()
    for changed, addition, matters in [
        ("work/notes.txt", "2", False),
        ("common/more.ini", "[Config Other]\n**.load = 0.3\n", False),
        ("common/capacity.json", "2", True),
        ("work/omnetpp.ini", "**.rushDuration = 1s\n", True),
        ("ned/Extra.ned", "\n", True),
        ("ned/package.ned", "\n", True),  # it holds no type, but may name the C++ namespace of all
        ("program", "\0", True),
        ("libextra.so", "\0", True),
    ]:
        with (rush.folder / changed).open("a") as file:
            file.write(addition)
        assert is_reused() != matters, changed
    ini = rush.folder / "common/more.ini"
    ini.write_text(ini.read_text().replace("0 * ${repetition}", "0 * ${runnumber}"))  # the first run stays as it is
    assert not is_reused()

    shown = lre_bridge("store", cwd=rush.folder).stdout
    assert (shown.count("earlier model of Rush"), shown.count("latest model of Rush")) == (4, 1)
    assert "Removed 60 runs" in lre_bridge("store", "--prune", cwd=rush.folder).stdout and is_reused()


@pytest.mark.parametrize(
    "edit", ["echo 60 > capacity.json", 'sed -i "s/^repeat = 30/**.load = 0.4/" omnetpp.ini', "echo >> Rush.ned"]
)
def test_a_model_that_changes_under_way_is_not_pooled(rush, edit):
    (rush.folder / "capacity.json").write_text("50")
    rush.replace_in_ini("[General]", '[General]\n**.capacity = readJSON("capacity.json")')
    editor = rush.script(f'case "$*" in *"-r 5,"*) {edit};; esac\n"$@"')
    with pytest.raises(IncompleteRun, match="start the study again") as raised:
        rush.gather(*SHORT, wrapper=[editor], ask="mean(delay:mean)", **FEW | {"jobs": 1})
    [result] = raised.value.results
    assert (result.replications, result.verdict, "resumes" in result.reason) == (5, "not_confident", False)


@pytest.mark.parametrize("name", ["lre-run.json", "counts.npz", "run.sca"])
def test_a_damaged_run_alone_is_simulated_again(rush, name):
    first = rush.gather(*SHORT, ask="mean(delay)", **FEW)
    path = next(rush.folder.glob(f"results/lre-study/*/*/3-*/{name}"))
    path.write_bytes(path.read_bytes()[:-20])
    again = rush.gather(*SHORT, ask="mean(delay)", **FEW)
    assert (effort(again), estimates(again)) == ((1, 9), estimates(first))


def test_two_commands_at_once_and_python_share_a_store(rush):
    def command(_):
        flags = ["--json", "--ask", "mean(delay:max)", "--max-error", "0.5", "--rarest", "0.3"]
        return json.loads(rush.through_run(*flags, model_arguments=SHORT).stdout)["results"][0]["estimates"]

    with ThreadPoolExecutor(2) as threads:
        one, other = threads.map(command, range(2))
    assert one == other and effort(rush.gather(*SHORT, ask="mean(delay:max)", **FEW)) == (0, 10)
    assert analyze(rush.folder / "results/lre-study", ask="mean(delay:max)")[0].replications == 10


def test_a_folder_that_vanishes_is_named(rush):
    remover = rush.script('case "$*" in *"-r 5,"*) rm -r results;; esac\n"$@"')
    with pytest.raises(IncompleteRun, match="has vanished"):
        rush.gather(*SHORT, wrapper=[remover], ask="mean(delay:mean)", **FEW | {"jobs": 1})


def test_the_runs_of_a_model_whose_change_was_undone_are_not_pruned(rush):
    ned, asked = rush.folder / "Rush.ned", {"ask": "mean(sent:count)", **FEW}
    original = ned.read_text()
    for text in (original, original + "\n"):
        ned.write_text(text)
        rush.gather(*SHORT, **asked)
    ned.write_text(original)
    assert "Removed 0 runs" in lre_bridge("store", "--prune", cwd=rush.folder).stdout
