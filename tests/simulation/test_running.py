"""lre_bridge.run()."""

import os
import pickle
import re
import runpy
import signal
import threading

import numpy as np
import pytest

import lre_bridge
from lre_bridge import IncompleteRun, InputError, Results, SettingError
from tests.live import ROOT, wait_until


def test_settings_of_any_type_arrive_and_the_simulation_stays_silent(mm1, capfd):
    settings = {"levels": np.array([0.01, 0.02]), "quantiles": [0.5], "inclusive": True, "max_samples": None}
    results = mm1.gather(watch="waitingTime", output=mm1.folder / "a.json", check=True, **settings)
    assert isinstance(results, Results) and capfd.readouterr() == ("", "")
    assert lre_bridge.load(mm1.folder / "a.json")[0].levels["x"].tolist() == [0.01, 0.02]
    assert results[0].settings["inclusive"] is True


def test_the_output_is_shown_when_asked_for_and_vectors_are_off(mm1, capfd):
    window = {"windows": [(0.5, 0.1, 3, 0.04)], "min_probability": 0.1}
    words = ["--**.result-recording-modes=all"]
    [result] = mm1.gather(*words, watch="waitingTime", quiet=False, **window)
    assert "Stopped by lre-bridge" in capfd.readouterr().err
    assert result.settings["windows"] == [[0.5, 0.1, 3, 0.04]]
    assert sum(path.stat().st_size for path in mm1.folder.rglob("*.vec")) < 10_000


def test_a_failure_carries_the_results_so_far_and_the_end_of_the_output(scenario):
    with pytest.raises(IncompleteRun, match="the probe gave up") as raised:
        scenario("probe").gather("--**.after=9", '--**.then="throw"', watch="value")
    assert pickle.loads(pickle.dumps(raised.value)).results[0].samples == 9


def test_runs_that_a_call_of_exit_skipped_are_missed(scenario):
    with pytest.raises(IncompleteRun, match="run 1 of 2") as raised:
        scenario("probe").gather("--repeat=2", "--**.after=9", '--**.then="exit"', watch="value", one_draw=True)
    assert raised.value.results[0].samples == 9


def test_single_runs_are_compared_and_a_wrong_baseline_is_refused_first(mm1):
    with pytest.raises(InputError, match=r"0\.55"):
        mm1.gather("-c", "Study", baseline="load=0.55")
    assert not mm1.files(".sca")
    _, busier = mm1.gather("-c", "Study", "-r", "0,1", baseline="load=0.5", levels="10ms")
    [ratio] = [one.ratio for one in busier.comparisons if one.kind == "mean"]
    assert ratio.value == pytest.approx(1.5, rel=0.1)


def test_a_statement_that_is_false_fails_the_check(mm1):
    [result] = mm1.gather(ask="P(waitingTime > 100ms) < 0.5", max_error=0.001, check=True)
    assert result.verdict == "decided"
    with pytest.raises(IncompleteRun, match="check fails") as raised:
        mm1.gather(ask="P(waitingTime > 100ms) < 0.01", max_error=0.001, check=True)
    assert raised.value.results[0].estimate("tail").decision == "above"


def test_ctrl_c_stays_a_keyboard_interrupt_and_keeps_the_results(mm1):
    def interrupt():
        wait_until(lambda: [path for path in mm1.folder.rglob("*.vec") if path.stat().st_size > 10**6])
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        mm1.gather("--**.result-recording-modes=all", watch="waitingTime", levels="1s", max_error=1e-6, vectors=True)
    assert raised.value.results[0].samples > 0


@pytest.mark.parametrize(
    "settings",
    [
        {"split": True, "horizon": "finite"},
        {"split": True, "ask": "ratio(a:count, b:count)"},
        {"horizon": "steady", "ask": "mean(a:max)"},
        {"max_eror": 0.1},
    ],
)
def test_what_makes_no_sense_is_refused_before_anything_starts(settings):
    with pytest.raises(SettingError):
        lre_bridge.run(["./absent"], **settings)


def test_a_misspelt_name_costs_no_run(rush):
    with pytest.raises(InputError, match=r"Rush\.link\.backlog"):
        rush.gather(ask="mean(backlogg)")
    assert not rush.finished()


@pytest.mark.slow
def test_the_example_finds_the_highest_load(mm1, capsys):
    example = runpy.run_path(str(ROOT / "examples/highest_load.py"))
    example["main"].__globals__["MODEL"] = mm1.folder
    mm1.script(f'exec {" ".join(mm1.arguments())} "$@"', "mm1")
    example["main"]()
    load = float(re.search(r"target is (\S+);", capsys.readouterr().out)[1])
    assert 0.56 < load < 0.5919  # where load · exp(-10 (1 - load)) = 0.01
