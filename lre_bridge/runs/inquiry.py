"""All that a command asks of a table of runs. `analyze` and `run` ask alike."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from lre_bridge.engine.applying import Flags
from lre_bridge.engine.counting.views import PER_SECOND
from lre_bridge.engine.questions.syntax import FUNCTIONS, Question, check_part_of_metric, parse_questions
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import SettingError
from lre_bridge.language.expressions import MOST_TERMS, Node, parse
from lre_bridge.language.names import THIS_STATISTIC, split_names
from lre_bridge.language.units import Quantity, convert, parse_quantity
from lre_bridge.readers.selection import Selection, names_scalars
from lre_bridge.runs.search_range import SearchRange, parse_search

TIME, DURATION = "time", "duration"
# Beside the settings, these are keywords of `analyze` and `run`, and flags of their commands.
_LARGEST_BARE_MARGIN = 0.25  # a larger one is more likely meant as a count
OPTIONS = ("metric", "variable", "every", "by", "against", "best", "among", "same_within", "search")
_STRETCHES_AGAINST_TIME = 20
_MOST_EXPANDED = 10 * MOST_TERMS
_VALUE_OF_VARIABLE = re.compile(r"\$?([\w.*\[\]-]+)\s*=(?!~)\s*(.+)")


@dataclass(frozen=True)
class Inquiry:
    """The names in the questions say which items to take, and `selection` narrows them. Without any, it alone does."""

    given: Mapping[str, Any]  # the settings
    selection: Selection = field(default_factory=Selection)
    values: Mapping[str, list[str]] = field(default_factory=dict)  # of variables; runs with others are left out
    metrics: Mapping[str, Node] = field(default_factory=dict)
    variables: Mapping[str, Node] = field(default_factory=dict)
    every: Quantity | None = None
    by: str = ""  # TIME or a vector's name, if results are wanted for stretches of that
    against: str = ""
    best: str = ""
    among: str = ""
    same_within: Quantity | None = None
    search: SearchRange | None = None
    stop_early: bool = False
    wants_look: bool = False
    wants_results: bool = True
    wants_curves: bool = True  # beside the answers to questions, for figures and files

    @cached_property
    def settings(self) -> Settings:
        return Settings(**self.given)

    @property
    def pools_modules(self) -> bool:
        return self.settings.pool in ("modules", "all")

    @property
    def pools_runs(self) -> bool:
        return self.settings.pool in ("repetitions", "all")

    @property
    def is_steered(self) -> bool:
        """Whether a conclusion, and not their own precision, says how many runs the measurements need."""
        return bool(self.best or self.search)

    @cached_property
    def flags(self) -> Flags:
        """For streams, which have no part in metrics."""
        questions = [one for one in self.settings.ask if not self.is_computed(one)]
        return Flags({**self.given, "ask": tuple(questions) or None})

    def is_computed(self, question: Question) -> bool:
        """Whether the text shows that it is about a metric. Other arithmetic is still tried as a name first."""
        return any(node.word in FUNCTIONS or node.name in self.metrics for node in question.expression.walk())

    def names_in(self, expression: Node) -> list[Node]:
        """Of scalars, also through the metrics that it uses."""
        found = []
        for node in expression.walk():
            if node.name in self.metrics:
                found += self.names_in(self.metrics[node.name])
            elif node.name and not (node.text == DURATION and node is not expression):
                found.append(node)
        return found

    @cached_property
    def subjects(self) -> Selection:
        """Every name that a scalar or a histogram could answer to."""
        texts = [one.name for one in self.settings.ask if not self.is_computed(one)]
        texts += [node.name for one in self.settings.ask for node in self.names_in(one.expression)]
        return _selection([text for text in dict.fromkeys(texts) if text != THIS_STATISTIC], "ask")

    @cached_property
    def losses(self) -> Selection:
        return _selection(split_names(self.settings.loss_names), "lost")

    @cached_property
    def keys(self) -> Selection:
        """The vectors of --by."""
        return _selection([self.by] if self.by not in ("", TIME) else [], "by")

    @cached_property
    def takes_all_selected(self) -> bool:
        """Whether something is asked of selected items that no question names."""
        settings = self.settings
        has_own_levels = bool(self.selection) and not settings.finds_levels
        return not settings.ask or has_own_levels or any(one.subject == THIS_STATISTIC for one in settings.ask)

    @property
    def chooses_everything(self) -> bool:
        return self.takes_all_selected and not self.selection

    @property
    def may_need_streams(self) -> bool:
        only_scalars = bool(self.selection) and self.selection.goes_by_names
        only_scalars = only_scalars and all(map(names_scalars, self.selection.filters))
        return not only_scalars and (self.takes_all_selected or bool(self.flags.questions))

    @cached_property
    def minds_drops(self) -> bool:
        """Whether an answer would change if samples were lost, and the user has not said what to make of that."""
        questions = [*self.flags.questions, *(one for one in self.settings.ask if one.name.endswith(":histogram"))]
        return not self.settings.lost and any(one.form.with_losses and not one.view for one in questions)

    @property
    def named_variables(self) -> list[str]:
        baseline = self.settings.baseline.partition("=")[0]
        filtered = re.findall(r"\bfolder\b", " ".join(self.selection.filters))
        computed = [node.name for expression in self.variables.values() for node in expression.walk()]
        return [baseline, self.against, self.among, *self.values, *filtered, *computed]

    def with_settings(self, **changes: Any) -> "Inquiry":
        return replace(self, given={**self.given, **changes})


def make_inquiry(keywords: Mapping[str, Any], select: str | Sequence[str] | None = None) -> Inquiry:
    """From settings and OPTIONS, as text or as Python's values. Raises SettingError."""
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in ("metric", "variable"):
        given |= {name: given.pop(f"{name}s")} if f"{name}s" in given else {}
    options = {name: given.pop(name) for name in OPTIONS if name in given}
    filters, values = [], dict[str, list[str]]()
    for text in [select] if isinstance(select, str) else select or ():
        if match := _VALUE_OF_VARIABLE.fullmatch(text.strip()):
            values.setdefault(match[1], []).append(match[2])
        else:
            filters.append(text)
    against, by = (str(options.get(name, "")).strip() for name in ("against", "by"))
    inquiry = Inquiry(
        given,
        Selection(filters),
        values,
        _definitions(options.get("metric", ()), "metric"),
        _definitions(options.get("variable", ()), "variable"),
        _positive(options.get("every"), "every", "500s or 100m"),
        by or (TIME if "every" in options or against == TIME else ""),
        against.removeprefix("$"),
        str(options.get("best", "")),
        str(options.get("among", "")).removeprefix("$"),
        _positive(options.get("same_within"), "same_within", "5% or 1ms"),
        parse_search(str(options["search"])) if "search" in options else None,
    )
    inquiry = inquiry.with_settings(ask=_questions(inquiry) or None)
    _check_together(inquiry)
    settings = inquiry.settings
    # An interval over whole runs comes from the repetitions, and what is compared or drawn is a measurement.
    pools_runs = settings.horizon == "finite" or any([settings.baseline, inquiry.by, against, inquiry.best])
    if (pools_runs or any(one.view in PER_SECOND for one in settings.ask)) and given.get("pool") != "none":
        return inquiry.with_settings(pool="all" if inquiry.pools_modules else "repetitions")
    return inquiry


def width_against_time(length: float) -> Quantity:
    """The largest round width that gives at least twenty stretches."""
    if not length > 0:
        raise SettingError("against", "the runs have no known length; give the width of a stretch with --every")
    decade = Fraction(10) ** math.floor(math.log10(length / _STRETCHES_AGAINST_TIME) + 1e-9)
    return Quantity(
        max(step * decade for step in (1, 2, 5) if step * decade <= length / _STRETCHES_AGAINST_TIME * 1.0001), "s"
    )


def _questions(inquiry: Inquiry) -> tuple[Question, ...]:
    """Without a question, the metrics are asked for. So is an answer that is to go along the x axis."""
    used = {node.name for expression in inquiry.metrics.values() for node in expression.walk()}
    asked = inquiry.settings.ask or parse_questions([name for name in inquiry.metrics if name not in used])
    if asked and (inquiry.against in inquiry.metrics or re.search("[:(]", inquiry.against)):
        try:
            return tuple(dict.fromkeys([*asked, *parse_questions(inquiry.against)]))
        except ValueError as error:
            raise SettingError("against", str(error)) from None
    return asked


def _check_together(inquiry: Inquiry) -> None:
    settings = inquiry.settings
    for question in settings.ask:
        if question.form.needs_losses and not settings.loss_names:
            raise SettingError("lost", f"{question} needs the statistic or the signal that tells of each lost sample")
        if question.expression.word and THIS_STATISTIC in [node.text for node in question.expression.walk()]:
            raise SettingError("ask", f"in {question}, give the names of the scalars in the place of X")
        if inquiry.by and (question.about_scalars or inquiry.is_computed(question)):
            raise SettingError("every", f"{question} has one value for a whole run; ask about a statistic's samples")
        if inquiry.is_computed(question) and (question.view or question.form.needs_losses):
            raise SettingError("ask", f"{question} needs a statistic's samples, and a metric has one value in a run")
    if inquiry.by and settings.horizon == "steady":
        raise SettingError("every", "stretches are parts of whole runs; leave out the horizon steady")
    if inquiry.keys and not inquiry.every:
        raise SettingError("by", "it needs the width of the ranges, as in --by distance --every 100m")
    if inquiry.keys and settings.counts_losses:
        raise SettingError(
            "by", "a lost sample has no value of the other vector; ask about a flag that each sample has"
        )
    if inquiry.by == TIME and inquiry.every and inquiry.every.unit:
        try:
            convert(inquiry.every, "s")
        except ValueError:
            raise SettingError("every", "give a time, or name the vector that it is a range of with --by") from None
    if inquiry.best not in ("", "lowest", "highest"):
        raise SettingError("best", f"{inquiry.best!r} is neither lowest nor highest")
    if inquiry.best and not settings.ask:
        raise SettingError("best", "it needs a question to be best in, such as --ask 'mean(delay)'")
    if inquiry.among and not inquiry.best:
        raise SettingError("among", "it names the alternatives of --best; add --best lowest or highest")
    if (margin := inquiry.same_within) and not margin.unit and margin.number > _LARGEST_BARE_MARGIN:
        raise SettingError(
            "same_within", f"a plain number is a share; write {float(100 * margin.number):g}% if you mean that"
        )
    if inquiry.same_within and not settings.baseline:
        raise SettingError("same_within", "it needs something to compare with; add --baseline NAME=VALUE or a .json")
    if inquiry.search:
        _check_search(inquiry)


def _check_search(inquiry: Inquiry) -> None:
    settings = inquiry.settings
    if not any(question.claim for question in settings.ask):
        raise SettingError("search", "it needs a statement that can turn, such as --ask 'P(delay > 10ms) < 0.01'")
    if not settings.tolerance:
        raise SettingError("tolerance", "a search ends once its two values lie within it, so it must be above 0")
    others = {"--best": inquiry.best, "--baseline": settings.baseline, "--every": inquiry.by, "--split": settings.split}
    if other := next((name for name, is_given in others.items() if is_given), None):
        raise SettingError("search", f"it cannot be combined with {other}; leave one of them out")


def _definitions(given: str | Iterable[str] | Mapping[str, str], setting: str) -> dict[str, Node]:
    """Each is NAME = EXPRESSION, and may use those before it."""
    texts = [f"{name} = {text}" for name, text in given.items()] if isinstance(given, Mapping) else given
    found: dict[str, Node] = {}
    sizes: dict[str, int] = {}
    for text in [texts] if isinstance(texts, str) else texts:
        name, equals, source = (part.strip() for part in str(text).partition("="))
        if not (equals and name.isidentifier()) or name in (*FUNCTIONS, THIS_STATISTIC, DURATION, *found):
            raise SettingError(setting, f"in {text!r:.80}, a new name and = are expected first, as in 'share = a / b'")
        try:
            expression = parse(source, FUNCTIONS)
            for node in expression.walk():
                check_part_of_metric(node)
        except ValueError as error:
            raise SettingError(setting, str(error)) from None
        used = {node.name for earlier in found.values() for node in earlier.walk()}
        if setting == "metric" and name in used | {node.name for node in expression.walk()}:
            raise SettingError(setting, f"{name} is used before it is defined; choose another name, or another order")
        found[name], sizes[name] = expression, sum(sizes.get(node.name, 1) for node in expression.walk())
        if sizes[name] > _MOST_EXPANDED or len(found) > MOST_TERMS:
            raise SettingError(setting, f"at most {MOST_TERMS} may be given, each of at most {_MOST_EXPANDED:,} terms")
    return found


def _positive(value: object, setting: str, example: str) -> Quantity | None:
    try:
        quantity = None if value is None else parse_quantity(str(value))
    except ValueError:
        quantity = Quantity(0, "")  # type: ignore[arg-type]
    if quantity and not 1e-100 < quantity.number < 1e100:
        raise SettingError(setting, f"{value!r:.40} is not a number above 0, such as {example}")
    return quantity


def _selection(names: list[str], setting: str) -> Selection:
    try:
        return Selection(names, whole_scalar_names=True)
    except SettingError as error:
        raise SettingError(setting, error.problem) from None
