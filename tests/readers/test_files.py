import bz2
import gzip
import os
import shutil
import sqlite3
import threading
from contextlib import closing

import pytest

from lre_bridge import read_vectors
from lre_bridge.errors import InputError
from lre_bridge.readers import streams
from lre_bridge.readers.paths import expand
from lre_bridge.readers.scave import csv_r, json_export
from tests.readers.vec_files import block, declaration, read, run_header, write

VEC = run_header(itervars={"load": "0.8"}) + declaration(0, unit="ms") + declaration(1, name="idle") + block(0, [1, 2])


@pytest.mark.parametrize(
    ("content", "description"),
    [
        ("", "is empty"),
        (run_header(), "declares no vectors"),
        (run_header() + "par Net.a rate 3\n", "holds no scalars"),
        ("file 12 34\n" + VEC, r"index \(.vci\)"),
        (" " * 64 + "\n" + VEC, r"index \(.vci\)"),
        (VEC.replace("\n", "\r"), "CR alone"),
        ("[General]\nnetwork = Net\n", "ini file"),
        ("network Net\n{\n}\n", "NED file"),
        ("SB ov 1537 ev 2 rid R\n", "event log"),
        ('{"format": 1, "results": []}', "saved by lre-bridge"),
        ('{"other": [1]}', "not an intact export"),
        ('{"a": ' + "[" * 100_000, "JSON"),
        ("run,type,module,name,attrname,attrvalue,value\n", "holds no scalars"),
        ("type,run,module,name,attrname,attrvalue,vectime,vecvalue\n", "columns were edited"),
        (",runID,module,name,vectime,vecvalue\n0,R,Net.a,d,[0.5 1. ],[7. 8.]\n", r"saved with to_csv.*analyze"),
        ("# To load into Python, use: results = eval(open(filename).read())\n{}", "without .*pythonFlavoured"),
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


@pytest.mark.parametrize("opening", [b'{"a": [', VEC.encode(), b"1\n", run_header().encode() + b"scalar a b 1\n"])
def test_gzip_that_unpacks_beyond_all_reason_is_refused(tmp_path, monkeypatch, opening):
    monkeypatch.setattr(streams, "FREE_EXPANSION_BYTES", 1 << 20)
    with pytest.raises(InputError, match="more than 200 times its size"):
        read(write(tmp_path / "a.gz", gzip.compress(opening + b"\n" * (8 << 20))))


CSV_R = "run,type,module,name,attrname,attrvalue,vectime,vecvalue\n"
CSV_R_VECTOR, CSV_R_UNIT = 'R,vector,N.a,d,,,"1 2","3 4"\n', "R,attr,N.a,d,unit,ms,,\n"


@pytest.mark.parametrize(("reader", "content"), [(csv_r, CSV_R + CSV_R_VECTOR * 9 + "R" * 99), (json_export, "{" * 99)])
def test_an_export_beyond_the_limit_is_refused(tmp_path, monkeypatch, reader, content):
    monkeypatch.setattr(reader, "MAX_EXPORT_BYTES", 80)
    with pytest.raises(InputError, match="larger than the limit"):
        read(write(tmp_path / "a", content))


@pytest.mark.parametrize("rows", [[CSV_R_UNIT, CSV_R_VECTOR], [CSV_R_VECTOR, "R,itervar,,,load,1,,\n"]])
def test_a_sorted_export_is_refused_and_does_not_lose_its_units(tmp_path, rows):
    with pytest.raises(InputError, match="rows were sorted"):
        read(write(tmp_path / "a.csv", CSV_R, *rows))


@pytest.mark.parametrize("writer", ["at work", "dead"])
def test_an_sqlite_file_in_mid_transaction_gives_what_was_committed(tmp_path, monkeypatch, writer):
    path = tmp_path / "a.vec"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "CREATE TABLE run (runId, runName, simtimeExp); INSERT INTO run VALUES (1, 'R', 0);"
            "CREATE TABLE vector (vectorId, runId, moduleName, vectorName); INSERT INTO vector VALUES (1, 1, 'N', 'd');"
            "CREATE TABLE vectorAttr (vectorId, attrName, attrValue);"
            "CREATE TABLE vectorData (vectorId, eventNumber, simtimeRaw, value);"
            "INSERT INTO vectorData VALUES (1, 1, 1, 7);"
            f"PRAGMA cache_size = {1 if writer == 'dead' else 10_000};"  # a small cache spills into the file
        )
        database.executemany("INSERT INTO vectorData VALUES (1, 2, 2, ?)", [(8,)] * 5000)
        if writer == "dead":
            shutil.copy(f"{path}-journal", tmp_path / "b.vec-journal")
            path = shutil.copy(path, tmp_path / "b.vec")
        else:  # the writer could commit between the copies of the file and of its journal
            monkeypatch.delattr(shutil, "copyfile")
        before = path.read_bytes() if writer == "dead" else None
        assert read(path)[1][0].values.tolist() == [7]
        assert before is None or path.read_bytes() == before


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
    assert expand("r").files == ["r/A-#2.sca", "r/A-#2.vec", "r/A-#10.vec", "r/deep/B[1].vec.gz"]
    assert expand(["r/deep/B[1].vec.gz", "**/*#2.vec"]).files == ["r/deep/B[1].vec.gz", "r/A-#2.vec"]
    inputs = expand(["gone.vec", "*.none", "bare"])
    assert not inputs.files
    assert [problem.split(";")[0] for problem in inputs.problems] == [
        "gone.vec: no such file or folder",
        "*.none: no file matches",
        "bare: this folder holds no .vec or .sca file",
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
