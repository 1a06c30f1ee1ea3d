import sys

import pytest

from lre_bridge.simulation.launch import Launch
from lre_bridge.study.fingerprint import fingerprint

FILES = {
    "model/omnetpp.ini": 'include ../common.ini\n**.trace = "trace.txt"\noutput-scalar-file = "out.sca"\n',
    "common.ini": "load-libs = lib/queue\nned-path = ned\n",
    "model/trace.txt": "1",
    "model/out.sca": "1",
    "model/notes.txt": "1",
    "model/sub/Net.ned": "1",
    "ned/Queue.ned": "1",
    "lib/libqueue.so": "1",
}


@pytest.mark.parametrize("changed", FILES)
def test_the_models_files_count_and_others_do_not(tmp_path, changed):
    for name, content in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    launch = Launch((sys.executable, "-c", "General"), folder=tmp_path / "model")
    before = fingerprint(launch)
    (tmp_path / changed).write_text(FILES[changed] + "\n# more\n")
    assert (fingerprint(launch) == before) == (changed in ("model/out.sca", "model/notes.txt"))
