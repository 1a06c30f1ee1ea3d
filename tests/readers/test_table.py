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
        ('t,note,delay\n0,"one\n# two\n\n3,4",0.25\n1,a,12.5\n2,b,3\n3,c,1e-05\n', {"column": "delay"}),
        ("note,delay\nfirst (#1 - a),0.25\nb,12.5\nc,3\nd,1e-05\n", {}),
        ("０．２５\n12.5\n3\n1e-05\n", {}),
        ("ta,a,tb,b\n0,1,5,0.25\n1,1,6,12.5\n2,1,7,3\n3,1,8,1e-05\n4,1,,\n", {"column": "b", "time_column": "tb"}),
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


def test_a_doubtful_first_row_and_a_cut_off_last_line_are_both_named(tmp_path):
    warnings = read(write(tmp_path / "a.csv", "a,0\n0,0.5\n1,0.5\n2,0.5\n3"), column=2)[0].warnings
    assert len(warnings) == 2 and "for data" in warnings[0] and "cut off" in warnings[1]


@pytest.mark.parametrize(
    ("header", "unit", "unclear"),
    [
        ("T [S],WAIT [US]", "us", ""),
        ("t [s],wait [us]\ns,us", "us", ""),
        ("t,wait\ns,µs", "µs", ""),
        ("t,wait\n,(ms)", "ms", ""),
        ('t,"wait\n[ms]"', "ms", ""),
        ("t,wait_us", "us", ""),
        ("t,meanWaitMs", "ms", ""),
        ("t,wait in Milliseconds", "Milliseconds", ""),
        ("t,rate (Mbit/s)", "Mbit/s", ""),
        ("a title,\nt,x", "", ""),
        ("t,hops", "", ""),
        ("t,waitB", "", ""),
        ("All times in ms\nt,wait", "", "ms"),
        ("t,wait [ms]\ns,us", "", "ms or us"),
        ("t,rate [MBPS]", "", "MBPS"),
        ("t,wait [Millisek.]", "", "Millisek."),
        ("t,wait_min", "", "min"),
        ("t,packets/s", "", "s"),
        ("t,wait_ms_total", "", "ms"),
    ],
)
def test_a_unit_is_taken_from_the_header_only_where_it_is_clear(tmp_path, header, unit, unclear):
    dispatcher, (received,) = read(write(tmp_path / "a.csv", f"{header}\n1,0.5\n2,7.5\n"), column=2)
    assert (dispatcher.vectors[0].unit, dispatcher.vectors[0].unclear_unit) == (unit, unclear)
    assert received.values.tolist() == [0.5, 7.5]


def test_a_long_form_table_has_a_vector_for_each_run_module_and_name(tmp_path):
    rows = ["0;N.a;wait;1;0,5;ms", "0;N.a;length;1;7;", "0;N.b;wait;2;1,5;ms", "1;N.a;wait;1;2;ms", "0;N.a;wait;3;4;ms"]
    dispatcher, received = read(write(tmp_path / "a.csv", "\n".join(["run;Module;Name;time;value;unit", *rows, ""])))
    assert [
        (vector.run.id[-1], vector.full_name, vector.unit, found.times.tolist(), found.values.tolist())
        for vector, found in zip(dispatcher.vectors, received, strict=True)
    ] == [
        ("0", "N.a.wait", "ms", [1, 3], [0.5, 4]),
        ("0", "N.a.length", "", [1], [7]),
        ("0", "N.b.wait", "ms", [2], [1.5]),
        ("1", "N.a.wait", "ms", [1], [2]),
    ]


def test_a_heading_of_two_lines_still_tells_two_columns_from_a_decimal_comma(tmp_path):
    dispatcher, (received,) = read(write(tmp_path / "a.csv", 't,"wait\n[ms]"\n1,12\n2,40\n'), column="wait")
    assert (dispatcher.vectors[0].unit, received.values.tolist()) == ("ms", [12, 40])


def test_values_of_unknown_kinds_are_not_mixed_in_silence(tmp_path):
    assert "differ in column 1" in read(write(tmp_path / "a.csv", "what,value\nwait,0.5\nlength,3\n"))[0].warnings[0]


def test_csv_s_that_a_spreadsheet_has_saved_with_notes_beside_it(tmp_path):
    title = '"my wait:vector N.a ($x=1, $y=b, #2 - Busy-5-20260101-10:00:00-77)"'
    path = write(tmp_path / "a.csv", f"{title};;;;\r\n1,5;0,25;;;\r\n2,5;+Inf;;Total;9\r\n;;;Mean;3\r\n")
    dispatcher, (received,) = read(path)
    (vector,) = dispatcher.vectors
    assert (vector.module, vector.name, vector.run.itervars) == ("N.a", "my wait:vector", {"x": "1", "y": "b"})
    assert (received.times.tolist(), received.values.tolist()) == ([1.5, 2.5], [0.25, math.inf])
    assert read(path, column=2)[1][0].values.tolist() == [0.25, math.inf]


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
        ('t,note,x\n1,"open,0.5\n2,a,0.5\n3,"b",0.5\n4,c,1\n', {"column": "x"}, "line 2: a quote is not closed"),
        ("x,unit\n5,ms\n1,s\n", {}, "line 3: .* another unit"),
        ("name,value\na,1.5\n,2.5\n", {}, "line 3: .* which vector"),
        ("just\nwords\n", {}, "holds no plain numbers"),
        ("1 " * (1 << 20), {}, "line 1: .*limit of 1 MiB"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_unclear_is_refused_with_its_cause(tmp_path, content, options, problem):
    with pytest.raises(InputError, match=rf"a\.csv.*{problem}"):
        read(write(tmp_path / "a.csv", content), **options)
