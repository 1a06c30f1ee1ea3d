"""What a simulation prints at its end, and what it records in its scalar file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lre_bridge.bridge.server.evaluation import LiveEvaluation
from lre_bridge.report.formats.scalars import named_scalars
from lre_bridge.report.rows import VERDICT_WORDS
from lre_bridge.report.wording.sentences import answers, caveats, tally_sentence
from lre_bridge.results import Result

_SUMMARY_RESULTS = 5


def summary(pairs: Sequence[tuple[LiveEvaluation, Result]]) -> str:
    lines = [tally_sentence([result for _, result in pairs])] if len(pairs) > 1 else []
    for evaluation, result in pairs[:_SUMMARY_RESULTS]:
        first, *others = answers(result, evaluation.declaration.place)
        verdict = f"{VERDICT_WORDS[result.verdict]}: {result.reason} Weighted by {result.weighting}."
        lines += [f"{result.module}: {first}", *(f"  {line}" for line in [*others, verdict, *caveats(result)])]
    return "\n".join(lines)


def scalar_lines(pairs: Sequence[tuple[LiveEvaluation, Result]]) -> Iterator[str]:
    for evaluation, result in pairs:
        stream = "" if evaluation.declaration.pooled else evaluation.first_stream
        module, name, unit = (" ".join(text.split()) for text in (result.module, result.name, result.unit))
        if (name, unit) != (result.name, result.unit):  # a tab or a line break would end the field
            result = replace(result, name=name, unit=unit)
        for scalar in named_scalars(result):
            yield f"{stream}\t{module}\t{scalar.name}\t{float(scalar.value)!r}\t{scalar.unit}\n"
