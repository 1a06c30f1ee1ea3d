import pytest

from lre_bridge import Evaluator, SettingError, Settings


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("P(delay>10ms)", ["P(delay > 10ms)"]),
        (" P( **.host[0..3].delay <= 1e-3 )<1e-9 ", ["P(**.host[0..3].delay <= 1e-3) < 1e-9"]),
        ("mean(a:vector(packetBytes)) > 1kB; loss(d)", ["mean(a:vector(packetBytes)) > 1kB", "loss(d)"]),
        (
            "quantile(End-to-End Delay,99.9%), ratio(a:count,b:count)",
            ["quantile(End-to-End Delay, 99.9%)", "ratio(a:count, b:count)"],
        ),
        (["mean(X)", "mean(X)"], ["mean(X)"]),
    ],
)
def test_questions_are_read_and_survive_their_dictionary(text, expected):
    settings = Settings(ask=text)
    assert settings.to_dict()["ask"] == expected
    assert Settings(**settings.to_dict()) == settings


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("average(delay)", "average", "there is no average(). The forms are P(delay > 10ms)"),
        ("quantil(delay)", "quantil", "did you mean quantile()?"),
        ("mean(delay", "(delay", "not closed"),
        ("mean()", ")", "a name or a number is missing"),
        ("mean(a, b)", "mean", "as in mean(delay)"),
        ("P(delay = 3)", "delay = 3", "a level"),
        ("P(delay > fast)", "fast", "a level"),
        ("quantile(delay, 99)", "99", "between 0 and 1"),
        ("P(delay > 1) < 5ms", "5ms", "between 0 and 1"),
        ("loss(delay) <= 0.1", "0.1", "only < or >"),
        ("mean(delay) <", "", "is missing"),
        ("mean(sum(a) / P(b > 1))", "P(b", "no value in a single run"),
        ("rate(bytes:sum)", "bytes:sum", "divide a scalar by duration"),
        ("mean(" + "(" * 20 + "a" + ")" * 21, "(a", "at most 20 parentheses"),
        (" + ".join("a" * 100) + " + b", "b", "at most 100 terms"),
        ("P(delay > " + "9" * 400 + ")", "999", "a level"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_shown_at_its_place(text, place, words):
    with pytest.raises(SettingError) as refusal:
        Settings(ask=text)
    problem, shown, pointer = str(refusal.value).split("\n")
    assert words in problem and shown[pointer.index("^") :].startswith(place)


def test_an_expression_that_is_no_question_asks_for_its_mean():
    assert Settings(ask="delay; max(a:mean) < 1").to_dict()["ask"] == ["mean(delay)", "mean(max(a:mean)) < 1"]


def test_the_recording_mode_shows_a_scalar():
    assert [question.about_scalars for question in Settings(ask="mean(a:max), mean(a:vector), mean(a)").ask] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("settings", "name", "words"),
    [
        ({"ask": "P(X > 5kB)", "unit": "s"}, "ask", "cannot convert"),
        ({"ask": "ratio(a, b)"}, "ask", "scalars of runs"),
        ({"ask": "loss(X)", "weighting": "time"}, "weighting", "no duration"),
        ({"ask": "mean(a:count)", "split": True}, "split", "scalar"),
        ({"horizon": "finite", "split": True}, "split", "long-run"),
        ({"baseline": "fifo"}, "baseline", "variable=value"),
        ({"min_probability": 1e-320}, "min_probability", "too small"),
        ({"max_samples": "9" * 400}, "max_samples", "finite"),
        ({"self": 1}, "self", "no such setting"),
    ],
)
def test_what_cannot_be_answered_is_refused_at_the_start(settings, name, words):
    with pytest.raises(SettingError, match=f"{name}: .*{words}"):
        Evaluator(**settings)
