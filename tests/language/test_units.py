import pytest

from lre_bridge.language.units import base_unit, convert, is_proportional, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("1s250ms", "s", 1.25),
        ("-1h 30min", "s", -5400),
        ("2Wh", "J", 7200),
        ("10mAh", "C", 36),
        ("3kBps", "bps", 24_000),
        ("3kBps", "Bps", 3000),
        ("30dBm", "W", 1),
        ("1W", "dBm", 30),
        ("0dBW", "dBm", 30),
        ("20dB", "ratio", 100),
        ("20dB", "x", 10),
        ("2 KiB", "bytes", 2048),
    ],
)
def test_conversions(text, unit, expected):
    assert float(convert(parse_quantity(text), unit)) == expected


@pytest.mark.parametrize("text", ["", "-", "1ms 1s", "1s 1s", "1s 2", "1 2s", "1s 1B", "1dBW 1dBm", "1s -1ms", "1e999"])
def test_what_is_no_quantity_is_refused(text):
    with pytest.raises(ValueError, match="not a finite number"):
        parse_quantity(text)


def test_logarithmic_units():
    assert (base_unit("dBm"), base_unit("kBps"), base_unit("Mbps")) == ("dBm", "Bps", "bps")
    assert is_proportional("ms", "h") and is_proportional("dB", "dB") and not is_proportional("dBm", "W")
    with pytest.raises(ValueError, match="no finite value"):
        convert(parse_quantity("0W"), "dBm")
