"""What the tables of coverage.py share."""

import argparse
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from benchmarks.processes import Process
from lre_bridge import Evaluator, Result
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.results import result_of

Map = Callable[[Callable, Iterable], Iterable]


def run_to_stop(process: Process, seed: int, all_settings: Sequence[dict]) -> list[Result]:
    """One stream of samples feeds an evaluator for each set of settings, on the live schedule."""
    streams = [ScheduledEvaluator(Evaluator(weighting=process.weighting, **settings)) for settings in all_settings]
    for values, times in process.chunks(np.random.default_rng(seed)):
        for stream in streams:
            stream.update(values, times, stop_when_settled=True)
        if all(stream.settled for stream in streams):
            break
    return [result_at_stop(stream) for stream in streams]


def result_at_stop(stream: ScheduledEvaluator) -> Result:
    return result_of(stream.judgement(), stream.evaluator.settings, stream.evaluator.statistic)


def asking(question: str, **settings: object) -> dict:
    """With a level that is settled at once in place of the auto levels, which would only cost time here."""
    return {"ask": question, "levels": [-1e9], **settings}


def chosen(options: argparse.Namespace, keys: Iterable[str]) -> list[str]:
    return [key for key in keys if not options.processes or key in options.processes]


def percent(flags: np.ndarray) -> str:
    return f"{100 * np.mean(flags):.1f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))
