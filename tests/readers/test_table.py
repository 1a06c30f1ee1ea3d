import math

import pytest

from lre_bridge.errors import InputError
from tests.readers.vec_files import read, same_bits, write

VALUES = [0.25, 12.5, 3, 1e-05]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("0.25\n12.5\n3\n1e-05\n", {}),
        ("# a long preamble\n" * 500 + "0.25\n12.5\n3\n1e-05\n", {}),
        ("0.25\r12.5\r3\r1e-05\r", {}),
        ("\ufeffdelay\r\n0.25\r\n\r\n12.5\r\n3\r\n1E-05\r\n\r\n", {}),
        ("Run 3, second try\n\ndelay\n 0.25 \n12.5\n# a comment\n3\n1e-05\n", {}),
        ("0,25\n12,5\n3\n1E-05\n", {}),
        ('"0,25"\n"12,5"\n"3"\n"0,00001"\n', {}),
        ("0.25,,\n12.5,,\n,,\n3,,\n1e-05,,\n", {}),
        ("Verzögerung\n0,25\n12,5\n3,0\n0,00001\n".encode("cp1252"), {}),
        ("t\tdelay\n0\t0.25\n1\t12.5\n2\t3\n3\t1e-05\n".encode("utf-16"), {"column": "delay"}),
        ("Results 2024;\n;\nt;Delay\n0,5;0,25\n1;12,5\n;\n2;3\n3;1,00E-05\n", {"column": "delay"}),
        ("sep=;\nt;delay\n0;0.25\n1;12.5\n2;3\n3;1e-05\n", {"column": "delay"}),
        ('host,delay\n"a, b",0.25\nc,12.5\nd,3\ne,1e-05\n', {}),
        ('t,delay\n0,"0,25"\n1,"12,5"\n2,3\n3,"0,00001"\n', {"column": "delay"}),
        ("# t delay\n0  0.25\n1  12.5\n2  3\n3  1e-05\n", {"column": "delay"}),
        ("0,0.25\n1,12.5\n2,3\n3,1e-05\n", {"column": 2}),
        ("run,delay\n0,0.25\n0,12.5\n0,3\n0,1e-05\n", {"column": "2"}),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_spreadsheets_give_the_same_values_as_a_clean_column(tmp_path, content, options):
    dispatcher, (received,) = read(write(tmp_path / "a.csv", content), **options)
    assert received.values.tolist() == VALUES
    assert not dispatcher.warnings


def test_a_header_gives_name_and_units(tmp_path):
    path = write(tmp_path / "a.csv", "time [ms],delay (us)\n500,1\n2000,2\n")
    dispatcher, (received,) = read(path, time_column="time")
    assert (dispatcher.vectors[0].name, dispatcher.vectors[0].unit) == ("delay", "us")
    assert (received.times.tolist(), received.values.tolist()) == ([0.5, 2], [1, 2])


@pytest.mark.parametrize(
    ("content", "column", "doubt"),
    [
        ("x\nabout 0.5\n1.5\n2.5\n", None, "line 2, 'about 0.5', is taken for a header"),
        (",0\n0,0.5\n1,0.5\n", 2, "for data"),
    ],
)
def test_a_doubtful_first_row_is_named(tmp_path, content, column, doubt):
    assert doubt in read(write(tmp_path / "a.csv", content), column=column)[0].warnings[0]


def test_missing_values_are_nan(tmp_path):
    _, (received,) = read(write(tmp_path / "a.csv", "t,x\n0,\n1,1.5\n2,NA\n3,#N/A\n4,inf\n"), column="x")
    assert same_bits(received.values, [math.nan, 1.5, math.nan, math.nan, math.inf])


def test_a_last_line_without_its_end_is_named(tmp_path):
    dispatcher, (received,) = read(write(tmp_path / "a.csv", "1.5\n2.5"))
    assert received.values.tolist() == [1.5, 2.5] and "'2.5', has no line end" in dispatcher.warnings[0]
    dispatcher, (received,) = read(write(tmp_path / "a.csv", "x,y\n1.5,1\n2.5,1\n3."), column="x")
    assert received.values.tolist() == [1.5, 2.5] and "cut off and was dropped" in dispatcher.warnings[0]


@pytest.mark.parametrize(("mark", "column", "expected"), [("comma", None, [1.25, 3.5]), ("point", 2, [25, 5])])
def test_the_decimal_mark_settles_an_ambiguous_comma(tmp_path, mark, column, expected):
    _, (received,) = read(write(tmp_path / "a.csv", "1,25\n3,5\n"), decimal_mark=mark, column=column)
    assert received.values.tolist() == expected


@pytest.mark.parametrize(
    ("content", "options", "problem"),
    [
        ("1,25\n3,5\n", {}, "decimal comma or two columns"),
        ("1,25\n3,5\n", {"column": 1}, "decimal comma or two columns"),
        ('x\n"1,234"\n"2,500"\n', {}, "line 2: '1,234' may have a decimal mark or a thousands separator"),
        ("x\n999\n1,234\n12\n2,500\n", {}, "line 3: '1,234' may have a decimal mark or a thousands separator"),
        ("t;x\n1;1.234\n2;999\n", {"column": "x"}, "line 2: '1.234' may have"),
        ('x\n0.5\n"1,234.5"\n', {}, "line 3: '1,234.5' is not a plain number"),
        ("t;x\n1;0,5\n2;1.234\n", {"column": "x"}, "line 3: '1.234' is not a plain number with a decimal comma"),
        ("0.5x\n1\n2\n", {}, "line 1: '0.5x'"),
        ("t,x\n0,oops\n1,0.5\n2,0.5\n", {"column": "x"}, "line 2: 'oops'"),
        ("1\n2\noops\n3\n", {}, "line 3: 'oops'"),
        ("1\n2\n#DIV/0!\n3\n", {}, "line 3: '#DIV/0!'"),
        ("1\n2\n1_0\n", {}, "line 3: '1_0'"),
        ("x\n1 ms\n2 s\n3 ms\n", {}, "unit"),
        ("t,x\n1,0.5\n2,0.5,7\n3,1\n4,1\n", {"column": "x"}, "line 3: .* number of columns"),
        ("t,x\n1,0.5\n2,0.5\nTotal,1\n", {"column": "x"}, "line 4: .* summary"),
        ("t,x\n1,0.5\n,0.5\n", {"time_column": "t"}, "line 3: '' is not a time"),
        ("t,x\n1,0.5\n", {}, r"--column: 1 \('t'\), 2 \('x'\)"),
        ("t,x\n1,0.5\n", {"column": "y"}, "no column 'y'"),
        ("x,x\n1,0.5\n", {"column": "x"}, "several columns"),
        ("just\nwords\n", {}, "holds no plain numbers"),
        ("1 " * (1 << 20), {}, "line 1: .*limit of 1 MiB"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_unclear_is_refused_with_its_cause(tmp_path, content, options, problem):
    with pytest.raises(InputError, match=rf"a\.csv.*{problem}"):
        read(write(tmp_path / "a.csv", content), **options)
