"""The one set of settings, shared by Python, the command line, ini files and NED."""

import difflib
import math
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from lre_bridge.engine.settings.windows import Window, parse_windows
from lre_bridge.errors import SettingError
from lre_bridge.language.levels import Levels, normalise_levels
from lre_bridge.language.units import convert, parse_quantity

if TYPE_CHECKING:
    from lre_bridge.engine.questions.syntax import Question

NO_LOSSES = "none"

_SMALLEST_FRACTION = 1e-100  # so that its square and its reciprocal are ordinary numbers


def _choice(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if value not in choices:
            raise ValueError(f"{value!r} is not one of {', '.join(choices)}")
        return str(value)

    return parse


def _number(value: Any) -> float:
    try:
        number = float(value[:-1]) / 100 if isinstance(value, str) and value.endswith("%") else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or isinstance(value, bool):
        raise ValueError(f"{reprlib.repr(value)} is not a finite number")
    return number


def _fraction(example: str, *, up_to_one: bool = False) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        number = _number(value)
        if not (0 < number < 1 or (up_to_one and number == 1)):
            raise ValueError(f"{value} must lie between 0 and 1, such as {example}")
        if number < _SMALLEST_FRACTION:
            raise ValueError(f"{value} is too small to work with; give at least {_SMALLEST_FRACTION:g}")
        return number

    return parse


def _count(least: int, most: int = 2**62) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        number = _number(value)
        if number != int(number) or number < least:
            raise ValueError(f"{value} must be a whole number of at least {least}")
        if number > most:
            raise ValueError(f"{value} must be at most {most:,}")
        return int(number)

    return parse


def _flag(value: Any) -> bool:
    text = str(value).lower()
    if text not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError(f"{value!r} is neither true nor false")
    return text in ("true", "yes", "1")


def _budget(value: Any) -> int | None:
    return None if value in ("none", "") else _count(1)(value)


def _warmup(value: Any) -> int | str:
    if value == "auto":
        return "auto"
    try:
        quantity = parse_quantity(str(value))
        if not quantity.unit:
            return _count(0)(float(quantity.number))
        if convert(quantity, "s") >= 0:
            return str(value)
    except ValueError:
        pass
    raise ValueError(f"{value!r} is not auto, a number of samples, or a time such as 100s")


def _numbers(parse: Callable[[Any], float]) -> Callable[[Any], tuple[float, ...]]:
    def parse_all(values: Any) -> tuple[float, ...]:
        if isinstance(values, str):
            values = [part for part in values.split(",") if part.strip()]
        return tuple(sorted({parse(value) for value in (values if isinstance(values, Iterable) else [values])}))

    return parse_all


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not text")
    return value


def _patterns(value: Any) -> str:
    return value if isinstance(value, str) else ",".join(map(_text, value))


def _baseline(value: Any) -> str:
    text = str(value) if isinstance(value, PurePath) else _text(value)
    variable, _, wanted = (part.strip() for part in text.partition("="))
    if not text or text.lower().endswith(".json"):
        return text
    if not (variable and wanted):
        raise ValueError(f"{value!r} is neither variable=value, as in scheduler=fifo, nor a .json file of results")
    return f"{variable.removeprefix('$')}={wanted}"


def _questions(value: Any) -> tuple["Question", ...]:
    from lre_bridge.engine.questions.syntax import parse_questions  # late, so that --help needs no NumPy

    return parse_questions(value)


def _rarest(value: Any) -> float:
    return 0.0 if _number(value) == 0 else _fraction("0.05")(value)


def _setting(default: Any, parse: Callable[[Any], Any], help: str) -> Any:
    return field(default=default, metadata={"parse": parse, "help": help})


@dataclass(frozen=True, init=False)
class Settings:
    """What to estimate and how precisely. Each value may be given as text; None means the default."""

    levels: Levels = _setting(
        "auto",
        normalise_levels,
        "The x of P(X > x): 150ms, 1ms,5ms,20ms, '0..1s step 100ms', '1us..1s log 30' or auto.",
    )
    tail: str = _setting(
        "upper",
        _choice("upper", "lower", "both", "mass"),
        "upper P(X > x), lower P(X <= x), both, or mass of each bin.",
    )
    max_error: float = _setting(0.05, _fraction("0.05", up_to_one=True), "Bound on standard error / estimate.")
    confidence: float = _setting(0.95, _fraction("0.95"), "Level of the reported intervals.")
    method: str = _setting(
        "auto",
        _choice("auto", "lre", "aac", "batch", "independent"),
        "Error estimate: auto, lre, aac, batch or independent.",
    )
    min_probability: float = _setting(
        None, _fraction("1e-6"), "Rarer levels are settled as below_floor: 1e-6, or 1e-3 where auto levels end."
    )
    warmup: int | str = _setting(
        None,
        _warmup,
        "What to drop first: auto (the default with method auto), a sample count, or a time after warmup-period.",
    )
    weighting: str = _setting(
        "auto", _choice("auto", "samples", "time"), "samples, time, or auto: time for sample-hold statistics."
    )
    pool: str = _setting(
        "none", _choice("none", "modules", "repetitions", "all"), "What to merge: none, modules, repetitions or all."
    )
    max_samples: int | None = _setting(None, _budget, "A budget; reaching it is not confidence.")
    min_samples: int = _setting(0, _count(0), "No level is settled before this many samples.")
    strict: bool = _setting(False, _flag, "Also require v - c >= 10 and r - a >= 10.")
    drift_patience: int = _setting(10**7, _count(1), "Samples after which a drifting stream is given up.")
    max_probability: float = _setting(1.0, _fraction("0.1", up_to_one=True), "Where auto levels begin.")
    level_count: int = _setting(40, _count(1, 1000), "Logarithmic steps between the ends of auto levels.")
    windows: tuple[Window, ...] = _setting(
        (), parse_windows, "Finer stretches of auto levels, such as '1e-1..1e-2 count 20 error 0.02'."
    )
    extend: bool = _setting(False, _flag, "Continue auto levels below their end as far as the data allow.")
    skip: int = _setting(1, _count(1), "Evaluate every n-th sample.")
    quantiles: tuple[float, ...] = _setting(
        (), _numbers(_fraction("0.999")), "Quantiles to report, such as 0.99,0.999."
    )
    points: tuple[float, ...] = _setting((), _numbers(_number), "Given levels at which to report P(X = x) too.")
    inclusive: bool = _setting(False, _flag, "Count a value on a level as above it: P(X >= x) and P(X < x).")

    ask: tuple["Question", ...] = _setting(
        (),
        _questions,
        "A question: 'P(delay > 10ms) < 1e-3', 'mean(delay)', 'quantile(delay, 0.99)', 'loss(delay)'.",
    )
    lost: str = _setting("", _patterns, "Statistics or signals that tell of each lost sample, or none.")
    burst: int = _setting(100, _count(1), "The longest burst, in samples, that a bound on an unseen event allows for.")
    unit: str = _setting("", _text, "The unit of data that name none, such as ms.")
    horizon: str = _setting(
        "auto", _choice("auto", "steady", "finite"), "steady: the long-run value. finite: the value over a whole run."
    )
    baseline: str = _setting(
        "", _baseline, "Compare each measurement with the one that has variable=value, or with a saved .json."
    )
    split: bool = _setting(False, _flag, "Reach rare events by splitting the run.")
    guide: str = _setting("", _patterns, "For splitting: statistics whose sum says how near the rare event is.")
    least_run: int = _setting(
        None,
        _count(0),
        "No run is stopped before this many samples: 1e5 with method auto, unless min-samples is given.",
    )

    rarest: float = _setting(0.05, _rarest, "The rarest kind of run that a study must have had the chance to meet.")
    tolerance: float = _setting(0.05, _fraction("0.05"), "The difference that does not matter, for any decision.")

    def __init__(self, /, **values: Any) -> None:
        given = {name: value for name, value in values.items() if value is not None}
        for name, value in given.items():
            object.__setattr__(self, name, _parse(name, value))
        # Kept apart, so that replace() derives afresh the defaults that depend on other settings.
        object.__setattr__(self, "_given", tuple(given))
        if self.warmup is None:
            object.__setattr__(self, "warmup", "auto" if self._is_cautious else 0)
        if self.least_run is None:
            object.__setattr__(self, "least_run", 10**5 if self._is_cautious and "min_samples" not in given else 0)
        if self.min_probability is None:
            object.__setattr__(self, "min_probability", self._default_min_probability())
        self._check_together()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Thousands of streams look up what follows from their settings."""
        return hash(tuple(getattr(self, name) for name in _PARSERS))

    def __getstate__(self) -> dict[str, Any]:
        """Another process hashes texts differently."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    @classmethod
    def from_text(cls, values: Mapping[str, Any]) -> "Settings":
        """Like the constructor, for names spelled max_error, max-error, lre-max-error or maxError."""
        return cls(**{setting_name(key): value for key, value in values.items()})

    @staticmethod
    def check(name: str, value: Any) -> None:
        """Raises SettingError if this value is wrong whatever the other settings."""
        _parse(name, value)

    def replace(self, /, **changes: Any) -> "Settings":
        return Settings(**{name: getattr(self, name) for name in vars(self)["_given"]} | changes)

    def to_dict(self) -> dict[str, Any]:
        """Every setting, as JSON's types."""
        return {setting.name: _plain(getattr(self, setting.name)) for setting in fields(self)}

    @property
    def finds_levels(self) -> bool:
        return self.levels == "auto"

    @property
    def waits_for_levels(self) -> bool:
        """Beside questions, auto levels are only there to be drawn."""
        return not (self.ask and self.finds_levels)

    @property
    def counts_losses(self) -> bool:
        """Whether the value +inf stands for a lost sample."""
        return bool(self.loss_names) or any(question.form.needs_losses for question in self.ask)

    @property
    def loss_names(self) -> str:
        """With `lost` set to none, the user has chosen to speak of the delivered samples alone."""
        return "" if self.lost == NO_LOSSES else self.lost

    @cached_property
    def over_whole_runs(self) -> "Settings":
        return self if self.horizon == "finite" else self.replace(horizon="finite")

    @property
    def _is_cautious(self) -> bool:
        """The published methods run as published, and a whole run has no warm-up and no length to choose."""
        return self.method == Settings.method and self.horizon != "finite"

    @property
    def warmup_time(self) -> float | None:
        """The warm-up in seconds, if it was given as a time."""
        if isinstance(self.warmup, int) or self.warmup == "auto":
            return None
        return float(convert(parse_quantity(self.warmup), "s"))

    def tail_probabilities(self) -> list[float]:
        """The probability that each of `quantiles` leaves in the tail under study."""
        rarer = {"lower": lambda q: q, "both": lambda q: min(q, 1 - q)}.get(self.tail, lambda q: 1 - q)
        return [float(f"{rarer(q):.12g}") for q in self.quantiles]

    def _default_min_probability(self) -> float:
        deepest = 1e-13 if self.split else 1e-6
        if not self.finds_levels:
            return deepest
        return min(
            [
                deepest if self.ask else 1e-9 if self.split else 1e-3,
                *self.tail_probabilities(),
                *(window.low for window in self.windows),
            ]
        )

    def _check_together(self) -> None:
        if self.horizon == "finite" and self.split:
            raise SettingError("split", "splitting finds a long-run value; leave it out, or the finite horizon")
        if self.split and any(question.about_scalars for question in self.ask):
            raise SettingError(
                "split", "a scalar has one value for a whole run; ask about a statistic, or do not split"
            )
        if self.tail == "mass" and (self.quantiles or self.points):
            raise SettingError("tail", "quantiles and points need a tail: upper, lower or both, not mass")
        if not self.finds_levels:
            if self.windows:
                raise SettingError("windows", "they refine auto levels; leave the levels out, or the windows")
            return
        if self.points:
            raise SettingError("points", "auto levels find discrete points themselves; give levels, or no points")
        if self.min_probability >= min(self.max_probability, 0.5 if self.tail == "both" else 1):
            raise SettingError("min_probability", "auto levels run down to it, so it must be below where they begin")
        if any(window.low < self.min_probability for window in self.windows):
            raise SettingError(
                "windows", f"they must not reach below the smallest probability, {self.min_probability:g}"
            )


SETTING_HELP: dict[str, str] = {setting.name: setting.metadata["help"] for setting in fields(Settings)}
_PARSERS: dict[str, Callable[[Any], Any]] = {setting.name: setting.metadata["parse"] for setting in fields(Settings)}


def setting_name(spelling: str) -> str:
    """The Python name of a setting spelled any place's way."""
    words = spelling.removeprefix("--").removeprefix("lre-").replace("-", "_")
    return re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), words)


def _parse(name: str, value: Any) -> Any:
    if name not in _PARSERS:
        nearest = difflib.get_close_matches(name, _PARSERS, n=1)
        hint = f"did you mean {nearest[0]}?" if nearest else f"the settings are {', '.join(_PARSERS)}"
        raise SettingError(name, f"no such setting; {hint}")
    try:
        return _PARSERS[name](value.strip() if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError) as error:
        raise SettingError(name, str(error)) from None


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if is_dataclass(value) else value
