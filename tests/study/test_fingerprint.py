"""A study resumes only if all that the simulation loaded is unchanged, here behind a script that hides it all."""

import shutil
import subprocess

import pytest

from lre_bridge.simulation.inspection import describe
from lre_bridge.simulation.launch import prepare
from lre_bridge.study.fingerprint import Fingerprint

FILES = {
    "common/more.ini": '[General]\n**.trace = "trace.txt"\noutput-scalar-file = "out-${datetime}.sca"\n',
    "common/trace.txt": "1",
    "ned/Extra.ned": "simple Extra {}\n",
    "work/omnetpp.ini": "include ../common/more.ini\n[General]\nnetwork = MM1\n",
    "work/notes.txt": "1",
}


@pytest.mark.parametrize(
    ("changed", "addition", "matters"),
    [
        ("common/more.ini", "**.load = 0.3\n", True),
        ("common/trace.txt", "2", True),
        ("ned/Extra.ned", "\n", True),
        ("program", "\0", True),
        ("libextra.so", "\0", True),
        ("common/more.ini", "[Config Other]\n**.load = 0.3\n", False),
        ("work/notes.txt", "2", False),
    ],
)
def test_what_was_loaded_counts_and_nothing_else(mm1, changed, addition, matters):
    for name, content in FILES.items():
        (mm1.folder / name).parent.mkdir(exist_ok=True)
        (mm1.folder / name).write_text(content)
    (mm1.folder / "MM1.ned").rename(mm1.folder / "ned/MM1.ned")
    shutil.copy(mm1.program, mm1.folder / "program")
    subprocess.run(["cc", "-shared", "-o", "libextra.so", "-xc", "/dev/null"], cwd=mm1.folder, check=True)
    launch = prepare([str(mm1.script('cd work\n../program -l../extra -n../ned "$@"'))], folder=mm1.folder)
    before = Fingerprint(launch, describe(launch))
    with (mm1.folder / changed).open("a") as file:
        file.write(addition)
    assert (Fingerprint(launch, describe(launch)).of_all != before.of_all) == matters
