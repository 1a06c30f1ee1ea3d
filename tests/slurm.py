"""A real SLURM of one node. It lives in a network of its own that has only loopback, so it needs no authentication."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass

from tests.live import started, wait_until
from tests.support import skip_unless_required

_CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthType=auth/none
CredType=cred/none
SlurmUser=root
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
KillWait=5
ReturnToService=2
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/jobs.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=all Nodes=localhost Default=YES State=UP
"""


@dataclass
class Slurm:
    entry: list  # the words before a command that is to run in its network

    def call(self, *command):
        return subprocess.run([*self.entry, *command], capture_output=True, text=True).stdout

    def jobs(self, states="RUNNING"):
        return self.call("squeue", "--noheader", "--format=%i", f"--states={states}").split()


@contextmanager
def one_node_slurm(folder):
    for program in ("slurmctld", "slurmd", "sbatch", "unshare", "ip"):
        if not shutil.which(program):
            skip_unless_required(
                "LRE_REQUIRE_SLURM", f"{program} is not installed (Debian: slurmctld, slurmd, slurm-client, iproute2)"
            )
    if os.geteuid() != 0:
        skip_unless_required("LRE_REQUIRE_SLURM", "only root can start a SLURM")
    (folder / "slurm.conf").write_text(_CONFIGURATION.format(folder=folder))
    # All processes of these namespaces end with the first one.
    holder = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child", "sh", "-ec"]
    # With no address but 127.0.0.1, the C library tells SLURM that there is no IPv4.
    network = "hostname localhost; ip link set lo up; ip address add 127.0.0.2/8 dev lo"
    daemons = f"{network}; slurmctld; slurmd; echo started; while sleep 1; do :; done"
    variable = f"SLURM_CONF={folder / 'slurm.conf'}"
    with started(["env", variable, *holder, daemons]) as first:
        assert (line := first.stdout.readline()) == "started\n", line
        inside = str(first.children()[0].pid)
        slurm = Slurm(["nsenter", "--target", inside, "--net", "--uts", "env", variable])
        wait_until(lambda: "idle" in slurm.call("sinfo"))
        yield slurm
