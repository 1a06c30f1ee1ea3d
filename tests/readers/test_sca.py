import gzip
import math

import pytest

from lre_bridge.errors import InputError
from lre_bridge.readers.files import read_scalars
from lre_bridge.readers.selection import names_scalars
from tests.readers.vec_files import read, run_header, write

ITEMS = """par Net.a rate 3
attr unit Hz
scalar Net.a "sent packets" 12
scalar Net.a wait:mean -nan
attr unit s
statistic Net.b wait:histogram
field count 4
field mean 2.5
field sum 10
attr unit ms
bin\t-inf\t1
bin\t0\t2
bin\t5\t1
"""
NEXT_LINE = (run_header() + ITEMS).count("\n") + 1


@pytest.mark.parametrize("saved", [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))])
def test_scalars_and_fields_of_several_runs(tmp_path, saved):
    text = run_header() + ITEMS + run_header("Base-1", itervars={"n": 2}) + "scalar Net.a x 1\n"
    *scalars, last = read_scalars(write(tmp_path / "a", saved(text)))
    assert (last.run.id, last.run.itervars, last.value) == ("Base-1", {"n": "2"}, 1)
    assert {scalar.name: scalar.value for scalar in scalars} == pytest.approx(
        {"sent packets": 12, "wait:mean": math.nan}
        | {f"wait:histogram:{field}": value for field, value in [("count", 4), ("sumweights", 4), ("mean", 2.5)]}
        | {f"wait:histogram:{field}": value for field, value in [("sum", 10), ("underflows", 1), ("overflows", 1)]}
        | {f"wait:histogram:{field}": value for field, value in [("rangemin", 0), ("rangemax", 5), ("numbins", 1)]},
        nan_ok=True,
    )
    units = {scalar.name: scalar.unit for scalar in scalars}
    names = ["sent packets", "wait:mean", "wait:histogram:mean", "wait:histogram:count"]
    assert [units[name] for name in names] == ["", "s", "ms", ""]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("scalar Net.a x 1,5", "not a number"),
        ("scalar Net.a 1", "3 words"),
        ("scal", "neither"),
        ("vector 0 a", "apart"),
    ],
)
def test_damage_is_an_error_with_its_line(tmp_path, line, problem):
    with pytest.raises(InputError, match=f"line {NEXT_LINE}: .*{problem}"):
        read_scalars(write(tmp_path / "a.sca", run_header(), ITEMS, line + "\n"))


def test_names_in_utf_8_and_in_a_windows_code_page(tmp_path):
    for encoding in ("utf-8", "cp1252"):
        path = write(tmp_path / "a.sca", run_header(), "scalar Net.a größe 1\nattr unit °C\n".encode(encoding))
        assert [(scalar.name, scalar.unit) for scalar in read_scalars(path)] == [("größe", "°C")]


def test_a_cut_off_scalar_is_dropped_with_a_warning(tmp_path):
    path = write(tmp_path / "a.sca", run_header(), ITEMS, "scalar Net.a x 12")
    assert not read_scalars(path, "x") and "cut off" in read(path)[0].warnings[0]


def test_which_filters_ask_for_scalars():
    for text in ["wait:mean", "**.a.rx:sum(packetBytes)", "type =~ scalar", "name =~ *:count AND itervar:n =~ 1"]:
        assert names_scalars(text), text
    for text in ["wait", "wait:vector(count)", "flow:wait:vector", "attr:unit =~ s", "run =~ *10:00", "attr:unit(s)"]:
        assert not names_scalars(text), text
