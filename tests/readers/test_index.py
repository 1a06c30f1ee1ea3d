import os

import numpy as np
import pytest

from lre_bridge.errors import InputError
from tests.readers.vec_files import block, declaration, read, run_header, same_bits, write

COUNT = 6000


def indexed(folder, damaged_block=None, run_in_index="Base-0", hidden=""):
    """Blocks of the vectors a, b, a, b, and their index. Damage in a block shows whether it is read."""
    values = np.random.default_rng(0).random((4, COUNT))
    declarations = declaration(0, name="a") + declaration(1, name="b")
    text, index = run_header() + declarations, run_header(run_in_index) + declarations + hidden
    for number, own in enumerate(values):
        lines = block(number % 2, own) + (hidden if number == 0 else "")
        if number == damaged_block:
            lines = lines.replace("\t3000\t3000\t", "\t3000\tXXXX\t")
        index += f"{number % 2}\t{len(text)} {len(lines)} 0 1 0 1 {COUNT} 0 1 1 1\n"
        text += lines
    path = write(folder / "a.vec", text)
    write(folder / "a.vci", f"file {len(text)} {int(path.stat().st_mtime)}".ljust(64), "\n", index)
    return path, values


def test_a_fresh_index_skips_the_blocks_of_other_vectors(tmp_path):
    path, values = indexed(tmp_path, damaged_block=2)
    dispatcher, (a, b) = read(path, "b")
    assert len(a.values) == 0 and same_bits(b.values, values[1::2].ravel())
    assert [vector.count for vector in dispatcher.vectors] == [2 * COUNT, 2 * COUNT]


def test_skipped_lines_count_in_the_line_number(tmp_path):
    path, _ = indexed(tmp_path, damaged_block=3)
    line = path.read_text().partition("XXXX")[0].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}:"):
        read(path, "b")


def test_a_declaration_inside_a_skipped_block_is_not_lost(tmp_path):
    path, _ = indexed(tmp_path, damaged_block=0, hidden=declaration(2, name="c", unit="ms"))
    dispatcher, _ = read(path, "b")
    assert [(vector.name, vector.unit) for vector in dispatcher.vectors] == [("a", ""), ("b", ""), ("c", "ms")]


def edit_index(change):
    return lambda path: write(path.with_suffix(".vci"), change(path.with_suffix(".vci").read_text()))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: os.utime(path, (1, 1)),
        lambda path: path.with_suffix(".vci").unlink(),
        edit_index(lambda text: text.replace("file ", "file 1")),
        edit_index(lambda text: " " * 64 + text[64:]),
        edit_index(lambda text: text.replace("run Base-0", "run Base-1")),
        edit_index(lambda text: text.replace("\n0\t", "\n0\t1")),
        edit_index(lambda text: text[:-9]),
        edit_index(lambda text: text + "\xff rubbish\n"),
    ],
    ids=["older", "missing", "other size", "still open", "other run", "other offsets", "cut off", "rubbish"],
)
def test_a_doubtful_index_is_not_used(tmp_path, spoil):
    path, _ = indexed(tmp_path, damaged_block=2)
    spoil(path)
    with pytest.raises(InputError, match="XXXX"):
        read(path, "b")


def test_an_index_that_hides_wanted_blocks_is_caught(tmp_path):
    path, _ = indexed(tmp_path)
    edit_index(lambda text: text.replace(" b ETV", " c ETV"))(path)
    with pytest.raises(InputError, match=r"delete the \.vci"):
        read(path, "b")
