"""Files that the real OMNeT++ writes, its exports, and its Python package."""

import glob
import gzip
import os
import random
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lre_bridge import Evaluator, InputWarning, analyze, read_vectors
from lre_bridge.language.units import convert, parse_quantity
from lre_bridge.readers.files import read_scalars
from lre_bridge.readers.model import Dispatcher
from lre_bridge.readers.scave.frames import read_frame
from lre_bridge.readers.selection import Selection
from lre_bridge.readers.vec.index import find_shortcut
from lre_bridge.report.outputs import write
from tests.analysis.comparing import assert_same_tables
from tests.analysis.studies import values
from tests.readers import vec_files
from tests.readers.vec_files import same_bits
from tests.support import lre_bridge, missing_omnetpp

pytestmark = pytest.mark.filterwarnings("ignore:::omnetpp.*")  # its use of pandas
FILLED = "delay OR level"


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def recorded(omnetpp, tmp_path_factory):
    """The folder of results, and rows of (host, time, delay) in the order of emission."""
    folder = shutil.copytree(Path(__file__).with_name("model"), tmp_path_factory.mktemp("real") / "model")
    run("opp_makemake", "-f", "-u", "Cmdenv", "-o", "model", cwd=folder)
    run("make", "MODE=release", cwd=folder)
    for config in ("Sqlite", "Text"):
        output = run("./model", "-u", "Cmdenv", "-c", config, cwd=folder)
    rows = [line.partition("emitted")[2].split() for line in output.splitlines() if "emitted" in line]
    return folder / "results", np.array([list(map(float, row)) for row in rows])


@pytest.fixture
def scave(omnetpp, monkeypatch):
    monkeypatch.syspath_prepend(omnetpp / "python")
    try:
        return import_module("omnetpp.scave.results")
    except ImportError as error:
        built = [path.name for path in omnetpp.glob("python/omnetpp/scave/scave_bindings.cpython-*")]
        if built and not any(f"cpython-{sys.version_info.major}{sys.version_info.minor}-" in name for name in built):
            pytest.skip(f"this OMNeT++ has scave's bindings for another Python only: {built[0]}")
        missing_omnetpp(f"omnetpp.scave cannot be imported by this Python: {error}")


def by_name(results):
    return sorted(results, key=lambda result: (result.module, result.name))


def assert_holds_the_emitted(path, emitted):
    frame = read_vectors(path, "delay").sort_values("module")
    assert list(frame.unit) == ["ms"] * 3 and list(frame["mean"]) == ["2"] * 3
    assert frame.title[0].startswith('a "delay", quoted')
    for host, row in enumerate(frame.itertuples()):
        assert same_bits(row.vecvalue, emitted[emitted[:, 0] == host, 2])
        assert same_bits(row.vectime, emitted[emitted[:, 0] == host, 1])


@pytest.mark.parametrize("config", ["Text", "Sqlite"])
def test_the_recorded_values_are_those_emitted(recorded, config):
    folder, emitted = recorded
    assert_holds_the_emitted(folder / f"{config}.vec", emitted)


@pytest.mark.parametrize("form", ["CSV-R", "JSON"])
def test_exports_hold_the_same(recorded, tmp_path, form):
    folder, emitted = recorded
    run("opp_scavetool", "x", folder / "Text.vec", "-F", form, "-x", "precision=17", "-o", "out.data", cwd=tmp_path)
    assert_holds_the_emitted(tmp_path / "out.data", emitted)
    assert_same_tables(*(by_name(analyze(path, FILLED)) for path in (tmp_path / "out.data", folder / "Text.vec")))


@pytest.mark.parametrize("form", ["CSV-R", "JSON", "SqliteVectorFile"])
def test_exports_keep_nan_and_infinity(omnetpp, tmp_path, form):
    values = [1, np.nan, np.inf, -np.inf, 1e-5]
    vec_files.write(tmp_path / "a.vec", vec_files.run_header(), vec_files.declaration(0), vec_files.block(0, values))
    run("opp_scavetool", "x", "a.vec", "-F", form, "-o", "out.data", cwd=tmp_path)
    assert same_bits(read_vectors(tmp_path / "out.data").vecvalue[0], values)


@pytest.mark.parametrize(
    "options",
    [
        "separator=semicolon",
        "separator=tab quoteEscaping=backslash",
        "separator=colon quoteChar=singlequote",
        "quoteChar=singlequote quoteEscaping=backslash omitBlankColumns=false",
        "columnNames=false",
        "columnNames=false separator=colon omitBlankColumns=false",
    ],
)
def test_csv_r_is_read_with_every_option(recorded, tmp_path, options):
    folder, emitted = recorded
    flags = [f"-x{option}" for option in ["precision=17", *options.split()]]
    run(
        "opp_scavetool", "x", folder / "Text.vec", folder / "Text.sca", "-F", "CSV-R", *flags, "-o", "out", cwd=tmp_path
    )
    assert_holds_the_emitted(tmp_path / "out", emitted)
    assert_same_scalars(tmp_path / "out", folder / "Text.sca")


@pytest.mark.parametrize("options", ["separator=comma", "separator=semicolon", "vectorLayout=horizontal"])
def test_csv_s_gives_each_vector_and_scalar_with_a_warning(recorded, tmp_path, options):
    folder, emitted = recorded
    run(
        "opp_scavetool",
        "x",
        folder / "Text.vec",
        folder / "Text.sca",
        "-F",
        "CSV-S",
        "-x",
        options,
        "-xallowMixed=true",
        "-o",
        "out",
        cwd=tmp_path,
    )
    with pytest.warns(InputWarning, match="loses precision"):
        frame = read_vectors(tmp_path / "out", "delay").sort_values("module")
    assert list(frame["mean"]) == ["2"] * 3 and list(frame.configname) == ["Text"] * 3
    for host, row in enumerate(frame.itertuples()):
        np.testing.assert_allclose(np.c_[row.vectime, row.vecvalue], emitted[emitted[:, 0] == host, 1:], 1e-9, 1e-15)
    assert_same_scalars(tmp_path / "out", folder / "Text.sca", "*:timeavg OR *:histogram:mean OR *:stats:count")


def values_of(scalars):
    return {(scalar.run.id, scalar.module, scalar.name): scalar.value for scalar in scalars}


def assert_same_scalars(path, original, select=None):
    expected = values_of(read_scalars(original, select))
    assert len(expected) >= 9 and values_of(read_scalars(path, select)) == pytest.approx(expected, 1e-9, nan_ok=True)


@pytest.mark.parametrize("form", ["JSON", "SqliteScalarFile"])
def test_exported_scalars_are_those_of_the_sca(recorded, tmp_path, form):
    run("opp_scavetool", "x", recorded[0] / "Text.sca", "-F", form, "-o", "out", cwd=tmp_path)
    assert_same_scalars(tmp_path / "out", recorded[0] / "Text.sca")
    assert {scalar.unit for scalar in read_scalars(tmp_path / "out", "delay:histogram:max")} == {"ms"}


def test_scalars_equal_scaves_on_its_sample_results(omnetpp, recorded, scave):
    paths = [recorded[0] / "Text.sca", *sorted(omnetpp.glob("samples/resultfiles/*/*.sca"))[::8]]
    paths += omnetpp.glob("samples/resultfiles/aloha/PureAloha2*.sca")  # version 2
    for path in paths:
        raw = scave.read_result_files(glob.escape(str(path)), include_fields_as_scalars=True)
        theirs = {(row.runID, row.module, row.name): row.value for row in raw[raw.type == "scalar"].itertuples()}
        scalars = read_scalars(path)
        # scave gives a statistic no sum, and gives one without bins a number of bins.
        ours = {key: value for key, value in values_of(scalars).items() if key in theirs or not key[2].endswith(":sum")}
        theirs = {key: value for key, value in theirs.items() if value or not key[2].endswith(":numbins")}
        assert ours and ours == pytest.approx(theirs, 1e-6, 1e-7, nan_ok=True), path
        itervars = raw[raw.type == "itervar"]
        assert scalars[0].run.itervars == dict(zip(itervars.attrname, itervars.attrvalue, strict=True))


def test_scaves_frames_of_scalars_are_read(recorded, scave):
    def of_frame(frame):
        found = []
        read_frame(frame, Dispatcher("frame", take_scalar=found.append))
        return values_of(found)

    path = recorded[0] / "Text.sca"
    raw = scave.read_result_files(str(path))
    getters = [scave.get_scalars, scave.get_statistics, scave.get_histograms]
    by_getters = {key: value for get in getters for key, value in of_frame(get(raw, **unconverted(scave))).items()}
    expected = pytest.approx(values_of(read_scalars(path)), 1e-9, nan_ok=True)
    assert of_frame(raw) == expected and by_getters == expected


def test_an_unknown_header_line_is_passed_over_as_by_scavetool(omnetpp, tmp_path):
    header = vec_files.run_header() + "novelty 1 2\n"
    vec_files.write(tmp_path / "a.vec", header, vec_files.declaration(0), vec_files.block(0, [4, 5]))
    run("opp_scavetool", "x", "a.vec", "-F", "CSV-R", "-o", "out", cwd=tmp_path)
    with pytest.warns(InputWarning, match="'novelty' are unknown"):
        assert list(read_vectors(tmp_path / "a.vec").vecvalue[0]) == list(read_vectors(tmp_path / "out").vecvalue[0])


def test_units_convert_as_in_omnetpp(recorded):
    listed = run("./model", "-h", "units", cwd=recorded[0].parent)
    units = " ".join(re.findall(r"(?m)^  (\w+)\t", listed))
    printed = run("./model", "-u", "Cmdenv", "-c", "Units", f'--**.units="{units}"', cwd=recorded[0].parent)
    rows = [line.split("\t")[1:] for line in printed.splitlines() if line.startswith("converted")]
    assert len({unit for _, unit, _ in rows}) >= 80
    for quantity, unit, expected in rows:
        assert float(convert(parse_quantity(quantity), unit)) == pytest.approx(float(expected), 1e-12), (quantity, unit)


@pytest.mark.parametrize("way", ["plain", "write-ahead", "gzip"])
def test_sqlite_leaves_its_folder_alone(recorded, tmp_path, way):
    folder, emitted = recorded
    path = Path(shutil.copy(folder / "Sqlite.vec", tmp_path / "a?#1.vec"))
    if way == "write-ahead":
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA journal_mode = WAL")
    elif way == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes(), 1))
    os.utime(tmp_path, (1, 1))
    before = path.read_bytes()
    assert_holds_the_emitted(path, emitted)
    assert tmp_path.stat().st_mtime == 1 and path.read_bytes() == before


def test_the_real_index_is_used(recorded):
    path = recorded[0] / "Text.vec"
    shortcut = find_shortcut(path, Dispatcher(str(path)))
    assert sum(gap.length for gap in shortcut.gaps) > 0.9 * path.stat().st_size


@pytest.mark.parametrize("config", ["Text", "Sqlite"])
def test_pooled_modules_are_in_the_order_of_emission(recorded, config):
    folder, emitted = recorded
    evaluator = Evaluator(levels="1ms,5ms", unit="ms")
    evaluator.update(emitted[:, 2])
    assert_same_tables(
        analyze(folder / f"{config}.vec", "delay", pool="modules", levels="1ms,5ms"), [evaluator.result()]
    )


def test_scaves_frames_and_reader_give_the_same_results(recorded, scave, tmp_path):
    path = recorded[0] / "Text.vec"
    expected = by_name(analyze(path, FILLED, warmup="2s"))
    raw = scave.read_result_files(str(path))
    everything = {f"include_{part}": True for part in ("attrs", "runattrs", "itervars", "config_entries")}
    awkward = shutil.copy(path, tmp_path / "a[1].vec")
    for results in [
        analyze(raw, FILLED, warmup="2s"),
        analyze(scave.get_vectors(raw, **everything, **unconverted(scave)), FILLED, warmup="2s"),
        analyze(awkward, FILLED, warmup="2s", reader="scave"),
    ]:
        assert_same_tables(by_name(results), expected)
        assert [(r.run, r.unit, r.itervars) for r in by_name(results)] == [
            (r.run, r.unit, r.itervars) for r in expected
        ]
    assert os.listdir(tmp_path) == ["a[1].vec"]


def unconverted(scave):
    return {"convert_to_base_unit": False} if hasattr(scave, "convert_to_base_unit_func") else {}


def test_a_bare_frame_warns_that_it_cannot_tell_the_weighting(recorded, scave):
    frame = scave.get_vectors(scave.read_result_files(str(recorded[0] / "Text.vec")))
    with pytest.warns(InputWarning, match="include_attrs=True"):
        result = analyze(frame, "**.host[0].delay", levels="2ms")[0]
    assert result.levels["ci_low"][0] < np.exp(-1) < result.levels["ci_high"][0]


@pytest.mark.parametrize(
    "expression",
    [
        "module =~ **.host[*] AND itervar:mean =~ 2",
        "module =~ *[1..2] AND NOT attr:unit =~ ms",
        'module =~ N*0] OR name =~ "{k-m}?vel:*" and runattr:configname =~ Text',
        "config:warmup-period =~ {0..1}s AND (delay:vector OR module =~ Net.host[2])",
        "file =~ Text.vec AND level:vector",
    ],
)
def test_filters_select_what_scave_selects(recorded, scave, expression):
    path = recorded[0] / "Text.vec"
    theirs = scave.get_vectors(scave.read_result_files(str(path), expression))
    ours = filter(Selection(expression), vec_files.read(path, "nothing")[0].vectors)
    assert sorted((vector.module, vector.name) for vector in ours) == sorted(
        zip(theirs.module, theirs.name, strict=True)
    )
    assert len(theirs) > 2


def test_random_filters_select_what_scave_selects(recorded, scave):
    terms = ["*:vector", "d*:m?an", '"*:{c-h}*"', "module =~ *[1..]", "module =~ Net.*0]", "type =~ scalar"]
    terms += ["attr:unit =~ ms", 'attr:unit =~ ""', "file =~ *.sca", "run =~ Text-{0..3}-*", "itervar:mean =~ 3"]
    rng = random.Random(0)

    def expression(depth):
        form = rng.choice(["{} AND {}", "{} or {}", "NOT {}", "({})"])
        return form.format(expression(depth - 1), expression(depth - 1)) if depth else rng.choice(terms)

    paths = [str(recorded[0] / name) for name in ("Text.vec", "Text.sca")]
    items = vec_files.read(paths[0], "nothing")[0].vectors + [s for s in read_scalars(paths[1]) if not s.is_field]
    for text in (f"type =~ * AND ({expression(3)})".replace("NOT NOT ", "") for _ in range(40)):
        raw = scave.read_result_files(paths, text)
        theirs = raw[raw.type.isin(["vector", "scalar"])]
        ours = {(item.module, item.name) for item in filter(Selection(text, whole_scalar_names=True), items)}
        assert ours == set(zip(theirs.module, theirs.name, strict=True)), text


def test_our_sca_loads_beside_the_runs_own_files(recorded, scave, tmp_path):
    path = recorded[0] / "Text.vec"
    (result,) = analyze(path, "**.host[0].delay", levels="2ms", quantiles=0.5)
    write([result], tmp_path / "out.sca")
    raw = scave.read_result_files([str(tmp_path / "out.sca"), str(path)])
    scalars = scave.get_scalars(raw, include_attrs=True, include_runattrs=True, include_itervars=True).set_index("name")
    assert set(scalars.runID) == {result.run} and set(scalars.configname) == {"Text"}
    assert scalars.value["delay:lre:samples"] == result.samples
    assert '"max_error": 0.05' in scalars.settings["delay:lre:confident"]
    assert result.levels["p"][0] in list(scalars.value)


def test_odd_names_survive_the_sca(omnetpp, tmp_path):
    name = r'"a \"b\"\n#c\\ \x01ü"'
    header = vec_files.run_header('"odd run"', itervars={"x": "1"})
    vec_files.write(tmp_path / "a.vec", header, vec_files.declaration(0, '"a b"', name), vec_files.block(0, [np.inf]))
    write(analyze(tmp_path / "a.vec", levels=1), tmp_path / "out.sca")
    listed = run("opp_scavetool", "x", "out.sca", "-F", "CSV-R", "-o", "-", cwd=tmp_path)
    assert 'odd run,scalar,a b,"a ""b""\n#c\\ \x01ü:lre:samples",,,1' in listed.replace('"odd run"', "odd run").replace(
        '"a b"', "a b"
    )


def test_the_example_chart_script_draws_under_opp_charttool(recorded, omnetpp, scave, tmp_path, monkeypatch):
    script = (Path(__file__).parents[2] / "examples" / "ide_chart.py").read_text()
    shutil.copy(recorded[0] / "Text.vec", tmp_path)
    (tmp_path / ".project").write_text("<projectDescription><name>tail</name><projects/></projectDescription>")
    (tmp_path / "tail.anf").write_text(
        '<analysis version="2"><inputs><input pattern="Text.vec"/></inputs><charts>'
        f'<chart id="1" type="MATPLOTLIB" name="Tail"><script><![CDATA[{script}]]></script>'
        '<property name="filter" value="name =~ delay:vector"/></chart></charts></analysis>'
    )
    monkeypatch.setenv("PYTHONPATH", str(omnetpp / "python"))
    monkeypatch.setenv("MPLBACKEND", "agg")
    run(sys.executable, omnetpp / "bin" / "opp_charttool", "imageexport", "tail.anf", "-f", "svg", cwd=tmp_path)
    (image,) = tmp_path.glob("*.svg")
    assert all(f"host[{host}]" in image.read_text() for host in range(3))


def test_a_models_statistics_are_listed_with_unit_and_weighting(recorded):
    done = lre_bridge("list", "-s", "delay OR level", "--", "./model", "-c", "Text", cwd=recorded[0].parent)
    assert done.stdout.splitlines()[3:6] == [
        "modules  unit  weighting  statistic",
        "      3  ms    samples    Net.host[*].delay",
        "      3        time       Net.host[*].level",
    ], done.stderr


def test_a_states_mean_over_the_whole_run_is_omnetpps_time_average(recorded):
    (result,) = analyze(recorded[0] / "Text.vec", ask="mean(**.host[0].level)", horizon="finite")
    (scalar,) = read_scalars(recorded[0] / "Text.sca", "**.host[0].level:timeavg")
    assert result.mean == pytest.approx(scalar.value, 1e-9)


@pytest.fixture(scope="module")
def study(recorded):
    """Its folder, and as OMNeT++ exports them: a row for each scalar, and a row for each delay."""
    folder = recorded[0].parent
    run("./model", "-u", "Cmdenv", "-c", "Study", cwd=folder)
    run("opp_scavetool", "export", "-F", "CSV-R", "-x", "precision=17", "-o", "study.csv", "study", cwd=folder)
    rows = pd.read_csv(folder / "study.csv", low_memory=False)
    delays = rows[(rows.type == "vector") & (rows.name == "delay:vector")]
    delays = delays.assign(time=delays.vectime.str.split(), delay=delays.vecvalue.str.split())
    delays = delays.explode(["time", "delay"], ignore_index=True).astype({"time": float, "delay": float})
    return folder / "study", rows[rows.type == "scalar"].astype({"value": float}), delays


def test_metrics_are_what_pandas_makes_of_the_scalars(study):
    folder, scalars, delays = study
    means = scalars[scalars.name == "delay:mean"].groupby("run").value
    fairness = means.sum() ** 2 / means.apply(lambda own: 3 * (own**2).sum())
    questions = ["max(delay:mean)", "jain(delay:mean)", "sum(delay:histogram:count) / duration"]
    expected = [means.max().mean(), fairness.mean(), len(delays) / 10]
    assert values(analyze(folder, ask=questions)) == pytest.approx(expected)


def test_rates_steps_and_stretches_are_what_pandas_makes_of_the_vectors(study):
    folder, _, delays = study
    steps = delays.groupby(["run", "module"])[["time", "delay"]].diff().abs()
    questions = ["rate(delay)", "frequency(delay)", "mean(gap(delay))", "mean(jitter(delay))"]
    expected = [delays.delay.sum() / 10, len(delays) / 10, steps.time.mean(), steps.delay.mean()]
    assert values(analyze(folder, ask=questions, pool="all")) == pytest.approx(expected)
    by_stretch = delays.groupby((delays.time // 0.25).clip(upper=7)).delay.mean()
    assert values(analyze(folder, ask="mean(delay)", pool="all", every="250ms")) == pytest.approx(list(by_stretch))


def test_the_bins_that_omnetpp_chose_hold_the_tail_of_the_vectors(study):
    folder, _, delays = study
    (result,) = analyze(folder, ask="P(delay:histogram > 4.3ms), quantile(delay:histogram, 0.9)", pool="modules")
    for found, truth in zip(result.estimates, [(delays.delay > 4.3).mean(), delays.delay.quantile(0.9)], strict=False):
        assert found.ci_low < truth < found.ci_high and found.value == pytest.approx(truth, rel=0.02)


def test_a_state_over_time_averages_to_omnetpps_time_average(study):
    folder, scalars, _ = study
    expected = scalars[scalars.name == "level:timeavg"].value.mean()
    found = values(analyze(folder, ask="mean(level)", pool="all", every="250ms"))
    assert len(found) == 4 and np.mean(found) == pytest.approx(expected, rel=1e-3)
