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
    ("text", "place"),
    [
        ("average(delay)", "at 'average'"),
        ("delay", "at 'delay'"),
        ("mean(delay", "closing parenthesis"),
        ("mean()", "name of a statistic"),
        ("mean(a, b)", "at 'a, b'"),
        ("P(delay = 3)", "at 'delay = 3'"),
        ("P(delay > fast)", "at 'fast'"),
        ("quantile(delay, 99)", "at '99'"),
        ("P(delay > 1) < 5ms", "at '5ms'"),
        ("loss(delay) <= 0.1", "at '<= 0.1'"),
        ("mean(delay) <", "at its end"),
        ("P(delay > " + "9" * 400 + ")", "a level"),
    ],
)
def test_an_unreadable_question_is_refused_with_its_place_and_the_forms(text, place):
    with pytest.raises(SettingError, match=r"ask: cannot read .* quantile\(delay, 0.999\)") as refusal:
        Settings(ask=text)
    assert place in str(refusal.value)


def test_questions_are_narrowed_to_one_statistic():
    settings = Settings(ask="mean(a), P(b > 1), loss(X), ratio(c:count, d:count)")
    assert settings.subjects == ["a", "b", "c:count", "d:count"]
    assert settings.about("b".__eq__).to_dict()["ask"] == ["P(b > 1)", "loss(X)"]
    assert [question.about_scalars for question in Settings(ask="mean(a:max), mean(a:vector), mean(a)").ask] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("settings", "name", "words"),
    [
        ({"ask": "P(X > 5kB)", "unit": "s"}, "ask", "cannot convert"),
        ({"ask": "ratio(a, b)"}, "ask", "two scalars"),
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
