import gzip
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lre_bridge.errors import InputError
from lre_bridge.readers.vec import chunks
from tests.readers.vec_files import block, declaration, read, read_naively, run_header, same_bits, write

OPENING = run_header() + declaration(0, unit="s")
NEXT_LINE = OPENING.count("\n") + 1


def mixed_runs():
    """Three runs that give the same IDs other columns, with declarations amid long blocks and single rows."""
    rng = np.random.default_rng(0)
    text = ""
    for run in range(3):
        text += run_header(f"Base-{run}", run)
        columns = {}
        for _ in range(150):
            vector = int(rng.integers(5))
            if vector not in columns:
                columns[vector] = ["TV", "ETV"][(vector + run) % 2]
                text += declaration(vector, f"Net.host[{vector}]", columns=columns[vector])
            count = rng.choice([1, 1, 1, 40])
            times = rng.choice(["3", "0.25", "1e-06", "1234567.1234567890123456"], count)
            text += block(vector, rng.normal(size=count), times, columns=columns[vector])
    return text


@pytest.mark.parametrize("chunk_bytes", [61, 4096, 1 << 21])
def test_equals_the_naive_reader_however_the_file_is_cut(tmp_path, monkeypatch, chunk_bytes):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", chunk_bytes)
    text = mixed_runs()
    dispatcher, received = read(write(tmp_path / "a.vec", text))
    assert [vector.run.id for vector in dispatcher.vectors] == [f"Base-{run}" for run in range(3) for _ in range(5)]
    for vector, found, expected in zip(dispatcher.vectors, received, read_naively(text), strict=True):
        assert vector.count == len(expected)
        assert same_bits(found.values, expected[:, 1])
        assert same_bits(found.times, expected[:, 0])


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\t", "  ").replace("\n", " \n ").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text[:900].encode()) + gzip.compress(text[900:].encode()),
    ],
    ids=["crlf", "spaces", "bom", "utf-16", "gzip"],
)
def test_other_ways_of_saving(tmp_path, saved):
    text = mixed_runs()
    dispatcher, received = read(write(tmp_path / "named.anything", saved(text)))
    assert not dispatcher.warnings
    assert all(same_bits(a.values, b[:, 1]) for a, b in zip(received, read_naively(text), strict=True))


def test_declarations(tmp_path):
    text = (
        '# made by hand\nrun R\nattr iterationvars "$load=0.8, $mix=a, b"\nattr replication #0\n'
        "param **.x 1\nparam **.x 2\n"
        'vector 7  Net.a  "say \\"hi\\"\\t\\x41\\q"  ETV\nattr title ""\nattr path a\\b\n7\t5\t0.5\t1\n'
    )
    dispatcher, (received,) = read(write(tmp_path / "a.vec", text))
    (vector,) = dispatcher.vectors
    assert (vector.name, vector.attributes) == ('say "hi"\tAq', {"title": "", "path": "a\\b"})
    assert vector.run.itervars == {"load": "0.8", "mix": "a, b"}
    assert (vector.run.attributes["replication"], vector.run.config) == ("#0", {"**.x": "1"})
    assert received.events.tolist() == [5]


def test_the_oldest_files_have_no_run_and_no_column_names(tmp_path):
    dispatcher, received = read(
        write(tmp_path / "a.vec", b'vector\t3\t"n.a"\t"\xb5"\t1\n3\t0\t1\nvector 1 n.b x\n1 2 3\n')
    )
    assert [(vector.run.id, vector.full_name) for vector in dispatcher.vectors] == [("", "n.a.µ"), ("", "n.b.x")]
    assert [found.values.tolist() for found in received] == [[1], [3]]


def test_every_spelling_of_nan_and_infinity(tmp_path):
    spellings = {
        math.nan: "nan -nan NaN NAN +nan -nan(ind) nan(snan) 1.#QNAN -1.#IND 1.#SNAN -1.#IND00 NaNQ",
        math.inf: "inf Inf INF +Inf infinity Infinity 1.#INF 1.#INF00 1e999",
        -math.inf: "-inf -Inf -Infinity -1.#INF",
        5e-324: "4.9406564584124654e-324",
    }
    pairs = [(token, value) for value, tokens in spellings.items() for token in tokens.split()]
    _, (received,) = read(write(tmp_path / "a.vec", OPENING, *(f"0\t1\t2\t{token}\n" for token, _ in pairs)))
    assert same_bits(received.values, [value for _, value in pairs])


@pytest.mark.parametrize("last", ["0\t2\t2\t1.5", "0\t2", "vector 1 Net.a dela", "\0\0\0\0"])
def test_a_cut_off_last_line_is_dropped_with_a_warning(tmp_path, last):
    dispatcher, (received,) = read(write(tmp_path / "a.vec", OPENING, block(0, [7]), last))
    assert received.values.tolist() == [7]
    assert f"a.vec: the last line ({NEXT_LINE + 1}) is cut off" in dispatcher.warnings[0]


def test_a_cut_off_archive_gives_what_it_holds(tmp_path):
    values = np.random.default_rng(0).random(20_000)
    packed = gzip.compress((OPENING + block(0, values)).encode())
    dispatcher, (received,) = read(write(tmp_path / "a.vec.gz", packed[: len(packed) // 2]))
    assert len(received.values) > 9000 and same_bits(received.values, values[: len(received.values)])
    assert "compressed file is cut off" in dispatcher.warnings[0]


def test_a_damaged_archive_is_an_error(tmp_path):
    packed = gzip.compress((OPENING + block(0, [1])).encode())
    with pytest.raises(InputError, match="compressed data are damaged"):
        read(write(tmp_path / "a.vec.gz", packed[:-8], bytes(8)))


@pytest.mark.parametrize("select", [None, "nothing"])
@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("0\t1\t2\t1.5x", "'1.5x' is not a number"),
        ("0\t1\t2\t1,5", "'1,5' is not a number"),
        ("0\t1\t2\t1_5", "'1_5' is not a number"),
        ("0\t1\t2\tinformation", "is not a number"),
        ("0\t1\t2.2.2\t1", "'2.2.2' is not a number"),
        ("0\t1\tnan\t1", "'nan' is not a time"),
        ("0\t1.5\t2\t1", "'1.5' is not an event number"),
        ("0\t1\t2", "3 columns, but the lines of vector 0 have 4"),
        ("0\t1\t2\t30\t1\t2\t3", "has 7 columns"),
        ("9\t1\t2\t3", "vector 9, which has not been declared"),
        ("9\t1\t2\t3\nvector 9 a b ETV", "vector 9, which has not been declared"),
        ("99999999999\t1\t2\t3", "is not a vector ID"),
        ("\0\0\0\0000\t1\t2\t3", "neither data nor a declaration"),
        ("vector 0 Net.a again ETV", "declared a second time"),
        ("vector 1 Net.a b VTE", "neither ETV nor TV"),
        ('vector 1 Net.a "b ETV', "quote is not closed"),
        ("version 4", "version '4' is unknown"),
        ("scalar Net.a b 1", r"scalar file \(.sca\)"),
    ],
)
def test_damage_is_an_error_with_file_and_line(tmp_path, monkeypatch, line, problem, select):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 1000)
    path = write(tmp_path / "a.vec", OPENING, block(0, range(900)), line + "\n", block(0, range(9)))
    with pytest.raises(InputError, match=rf"a\.vec, line {NEXT_LINE + 900}: .*{problem}"):
        read(path, select)


@pytest.mark.parametrize("line", ["x" * (5 << 20), "# " + "x" * (1 << 20) + "\n"], ids=["endless", "ended"])
def test_an_overlong_line_is_refused(tmp_path, line):
    with pytest.raises(InputError, match=f"line {NEXT_LINE}: .*limit of 1 MiB"):
        read(write(tmp_path / "a.vec", OPENING, line))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), st.binary(max_size=4)), max_size=4))
def test_any_damage_gives_samples_or_an_input_error(tmp_path_factory, edits):
    raw = bytearray((OPENING + block(0, [0.1, 2, 3e-9]) + declaration(1, name='"a b"') + block(1, [1, 2])).encode())
    for at, length, replacement in edits:
        raw[at : at + length] = replacement
    try:
        dispatcher, received = read(write(tmp_path_factory.getbasetemp() / "fuzzed.vec", bytes(raw)))
    except InputError as error:
        assert "fuzzed.vec" in str(error)
    else:
        assert [vector.count for vector in dispatcher.vectors] == [len(found.values) for found in received]
