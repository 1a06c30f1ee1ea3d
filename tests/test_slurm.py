"""The manual's recipe on a real SLURM, whose jobs end in every way while the study runs."""

import json
import os
import re
import sys

import pytest

from lre_bridge import load
from tests.live import ROOT, started, wait_until
from tests.manual import programs_on
from tests.slurm import one_node_slurm
from tests.studies import scenario  # noqa: F401

pytestmark = [pytest.mark.slurm, pytest.mark.timeout(1200)]

STUDY = """
[General]
network = MM1
realtimescheduler-scaling = 10

[Config Quick]
**.load = 0.5
sim-time-limit = 60s
repeat = 10

# Each run takes six seconds on any machine.
[Config Slow]
extends = Quick
scheduler-class = omnetpp::cRealTimeScheduler
"""


def small_recipe():
    (recipe,) = [code for language, code in programs_on(ROOT / "docs/cluster.md") if language == "python"]
    recipe, changes = re.subn("(?m)^(JOBS, CORES, MINUTES) = .*", r"\1 = 2, 1, 2", recipe)
    assert changes == 1
    return recipe.replace("-c Study", "-c Slow")


def test_jobs_that_end_lose_only_their_unfinished_runs(scenario, tmp_path, tmp_path_factory):  # noqa: F811
    def stored():
        return [json.loads(path.read_text()) for path in tmp_path.glob("results/lre-study/model-*/*/*/lre-run.json")]

    with one_node_slurm(system := tmp_path_factory.mktemp("slurm")) as slurm:
        mm1 = scenario("mm1")
        (tmp_path / "omnetpp.ini").write_text(STUDY)
        mm1.script(f'echo "$(date +%s.%N) $*" >>starts\nexec {mm1.program} "$@"', "sim")
        (tmp_path / "study.py").write_text(small_recipe())
        environment = os.environ | {"DASK_JOBQUEUE__SLURM__INTERFACE": "lo", "DASK_TEMPORARY_DIRECTORY": str(system)}
        with started([*slurm.entry, sys.executable, "study.py"], cwd=tmp_path, env=environment) as study:
            wait_until(lambda: len(stored()) >= 3 or study.poll() is not None, seconds=300)
            assert study.poll() is None, study.stdout.read()
            cancelled, overdue = slurm.jobs()
            script = slurm.call("scontrol", "write", "batch_script", cancelled, "-")
            slurm.call("scancel", cancelled)
            slurm.call("scontrol", "update", f"JobId={overdue}", "EndTime=now+2")
            output = study.communicate()[0]
        assert study.returncode == 0 and "Traceback" not in output, output
        wait_until(lambda: not slurm.jobs("PENDING,RUNNING"))

    assert "tls://127.0.0." in script and "--tls-key" in script
    states = dict(re.findall(r"JobId=(\d+) .* JobState=(\w+)", (system / "jobs.log").read_text()))
    assert (states[cancelled], states[overdue]) == ("CANCELLED", "TIMEOUT")
    assert any("worker-lifetime-reached" in log.read_text() for log in tmp_path.glob("slurm-logs/*"))

    (far,) = load(tmp_path / "study.json")
    (near,) = mm1.gather("-c", "Quick", ask="mean(waitingTime)", jobs=2, study_dir=tmp_path / "local")
    assert (far.verdict, far.replications, far.estimates) == ("confident", near.replications, near.estimates)

    ends = {record["configured"]["number"]: record["made"] for record in stored()}
    assert len(ends) == len(stored()) and not any(record["crash"] for record in stored())
    starts = re.findall(r"(?m)^(\S+) .* -r ([\d,]+) .*run\.sca", (tmp_path / "starts").read_text())
    starts = [(int(number), float(time)) for time, numbers in starts for number in numbers.split(",")]
    assert len(starts) > len(ends), "no run was cut off"
    assert [number for number, time in starts if time > ends[number]] == []
