import pickle

import pytest

from lre_bridge.errors import SettingError
from lre_bridge.language.pattern import Pattern
from lre_bridge.readers.model import RunHeader, Vector
from lre_bridge.readers.selection import Selection

RUN = RunHeader("Busy-3", {"repetition": "3"}, {"load": "0.8"}, {"warmup-period": "5s"})
VECTORS = {
    "a": Vector(RUN, "Net.host[2].app", "delay:vector", {"unit": "s"}, "x/a.vec"),
    "b": Vector(RUN, "Net.host[12].app", "delay:vector", {"unit": "ms"}, "x/b.vec"),
    "c": Vector(RUN, "Net.host[2].app", "received:vector(packetBytes)"),
    "d": Vector(RunHeader("Idle-0", {}, {"load": "0.1"}), "Net.sink", "Lost or not sent (packets)"),
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("delay", "ab"),
        ("delay:vector", "ab"),
        ("dela", ""),
        ("received", "c"),
        ("received:vector(packetBytes)", "c"),
        ("Lost or not sent (packets)", "d"),
        ("not sent", ""),
        ("*", "abcd"),
        ("**.host[2].app.delay", "a"),
        ("Net.*.app.delay:vector", "ab"),
        ("Net.*.delay", ""),
        ("**.host[10..].**", "b"),
        ("delay OR received", "abc"),
        ("NOT delay", "cd"),
        ("module =~ **.host[*].app AND itervar:load =~ 0.8", "abc"),
        ("module=~*.app and not attr:unit=~ms", "ac"),
        ('name =~ "*(packets)"', "d"),
        ("run =~ Idle* OR delay AND attr:unit =~ s", "ad"),
        ("(run =~ Idle* OR delay) AND attr:unit =~ s", "a"),
        ("runattr:repetition =~ {1..3} AND config:warmup-period =~ 5s AND type =~ vector", "abc"),
        ("module(**.sink) OR attr:unit(ms)", "bd"),
        ("name =~ '*(packets)' OR attr:unit =~ 'ms'", "bd"),
        ("file =~ a.vec OR file =~ x/b*", "ab"),
        (["received", "module =~ Net.sink"], "cd"),
    ],
)
def test_filters(text, expected):
    selection = pickle.loads(pickle.dumps(Selection(text)))
    assert "".join(key for key, vector in VECTORS.items() if selection(vector)) == expected


@pytest.mark.parametrize(
    ("pattern", "matching", "other"),
    [
        ("a?c", "abc", "a.c"),
        ("{a-cx}", "x", "d"),
        ("{^a-c}", "d", "b"),
        ("n{8..11}", "n10", "n110"),
        ("h[..9]", "h[9]", "h9"),
        ("h[ab]", "h[ab]", "ha"),
        (r"a\*", "a*", "ab"),
        ("**a" * 40 + "b", "a" * 60 + "b", "a" * 60),
    ],
)
def test_patterns(pattern, matching, other):
    assert Pattern(pattern, dotted=True)(matching)
    assert not Pattern(pattern, dotted=True)(other)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "empty"),
        ("atr:unit =~ a", "'atr:unit' is not a field"),
        ("name =~", "pattern is missing"),
        ("(name =~ a", "parenthesis is not closed"),
        ('name =~ "a', "quote is not closed"),
        ("name =~ a b", "AND or OR is missing"),
        ("a{b", "is not closed"),
        ("(" * 5000 + "name =~ a", "nesting"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_filters_are_named(text, problem):
    with pytest.raises(SettingError, match=f"select: .*{problem}"):
        Selection(text)


def test_no_match_lists_the_nearest_name_first():
    error = Selection("**.app.recieved").no_match({vector.name: vector.module for vector in VECTORS.values()})
    assert "nearest names are 'received:vector(packetBytes)' in Net.host[2].app" in str(error)
