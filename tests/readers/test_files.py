import bz2
import os
import sqlite3
import threading
from contextlib import closing

import pytest

from lre_bridge import read_vectors
from lre_bridge.errors import InputError
from lre_bridge.readers.paths import expand
from tests.readers.vec_files import block, declaration, read, run_header, write

VEC = run_header(itervars={"load": "0.8"}) + declaration(0, unit="ms") + declaration(1, name="idle") + block(0, [1, 2])


@pytest.mark.parametrize(
    ("content", "description"),
    [
        ("", "is empty"),
        (run_header(), "declares no vectors"),
        (run_header() + "scalar Net.a count 3\n", r"scalar file \(.sca\)"),
        (run_header() + "par Net.a rate 3\n", r"scalar file \(.sca\)"),
        ("file 12 34\n" + VEC, r"index \(.vci\)"),
        (" " * 64 + "\n" + VEC, r"index \(.vci\)"),
        (VEC.replace("\n", "\r"), "CR alone"),
        ("[General]\nnetwork = Net\n", "ini file"),
        ("network Net\n{\n}\n", "NED file"),
        ("SB ov 1537 ev 2 rid R\n", "event log"),
        ('{"format": 1, "results": []}', "saved by lre-bridge"),
        ('{"other": [1]}', "not an intact export"),
        ('{"a": ' + "[" * 100_000, "JSON"),
        ("run,type,module,name,attrname,attrvalue,value\n", "holds no vectors"),
        ("run;type;module;name;attrname;attrvalue;vectime;vecvalue\n", "saved again"),
        (b"PK\x03\x04rest", "workbook"),
        (bz2.compress(b"1\n"), "bzcat"),
        (bytes(range(256)), "binary file"),
        (b"SQLite format 3\0" + bytes(200), "SQLite file is damaged"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_wrong_file_is_told_what_it_is(tmp_path, content, description):
    with pytest.raises(InputError, match=rf"a\.vec.*{description}"):
        read(write(tmp_path / "a.vec", content))


def test_another_database_is_told_from_a_result_file(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.vec")) as database:
        database.execute("CREATE TABLE other (x)")
    with pytest.raises(InputError, match="not one of OMNeT"):
        read(tmp_path / "a.vec")


def test_a_named_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=write, args=(tmp_path / "pipe", VEC), daemon=True).start()
    assert read(tmp_path / "pipe")[1][0].values.tolist() == [1, 2]


def test_folders_globs_and_names_with_brackets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r/deep").mkdir(parents=True)
    (tmp_path / "bare").mkdir()
    for name in ["r/A-#10.vec", "r/A-#2.vec", "r/A-#2.sca", "r/._A-#2.vec", "r/deep/B[1].vec.gz"]:
        (tmp_path / name).touch()
    assert expand("r") == (["r/A-#2.vec", "r/A-#10.vec", "r/deep/B[1].vec.gz"], [])
    assert expand(["r/deep/B[1].vec.gz", "**/*#2.vec"]) == (["r/deep/B[1].vec.gz", "r/A-#2.vec"], [])
    files, problems = expand(["gone.vec", "*.none", "bare"])
    assert not files
    assert [problem.split(";")[0] for problem in problems] == [
        "gone.vec: no such file or folder",
        "*.none: no file matches",
        "bare: this folder holds no .vec or .vec.gz file",
    ]


def test_read_vectors_gives_scaves_columns(tmp_path):
    frame = read_vectors(write(tmp_path / "a.vec", VEC))
    assert list(frame.columns[:6]) == ["runID", "module", "name", "vectime", "vecvalue", "unit"]
    assert [values.tolist() for values in frame.vecvalue] == [[1, 2], []]
    assert (frame.vectime[0].tolist(), frame.unit[0], frame.load[0]) == ([0, 1], "ms", "0.8")
    assert read_vectors(tmp_path, metadata=False, omit_empty_vectors=True).shape == (1, 6)
    assert os.listdir(tmp_path) == ["a.vec"]
    with pytest.raises(InputError, match="nearest names are 'delay:vector'"):
        read_vectors(tmp_path, "dealy")
