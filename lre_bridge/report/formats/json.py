"""Results as JSON, and back."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from lre_bridge.errors import InputError
from lre_bridge.report.json_values import to_json
from lre_bridge.report.record import Record
from lre_bridge.report.report import Conclusion, as_report

FORMAT = 1


def dumps(results: Sequence[Record]) -> str:
    """One line for each result."""
    return "".join(pieces(results))


def pieces(results: Sequence[Record]) -> Iterator[str]:
    """The text of `dumps`, a result at a time: thousands of them take a hundred megabytes."""
    report = as_report(results)
    about = {"conclusions": [one.to_dict() for one in report.conclusions], "warnings": report.warnings}
    return document(
        (one.to_dict() for one in report), **to_json(about | {"origin": report.origin, "runs": report.runs})
    )


def document(entries: Iterable[Mapping[str, Any]], **header: Any) -> Iterator[str]:
    """The pieces of a result file. An entry is a result's `to_dict()`, perhaps with further keys."""
    yield json.dumps({"format": FORMAT, **header}).removesuffix("}") + ', "results": [\n'
    for index, entry in enumerate(entries):
        yield ",\n" * bool(index) + json.dumps(entry)
    yield "\n]}\n"


def read(path: str | os.PathLike[str], record: type[Record]) -> dict[str, Any]:
    """The arguments of a report."""
    remedy = "give a .json file written by lre-bridge"
    try:
        with Path(path).open("rb") as file:
            beginning = file.read(4096)  # so that a .vec of gigabytes is refused at once
            if json.detect_encoding(beginning) == "utf-8" and not beginning.lstrip().startswith(b"{"):
                raise InputError(f"{path} is not JSON; {remedy}, or evaluate recorded vectors with analyze")
            content = json.loads(beginning + file.read())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; {remedy}") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or cut off ({error}); {remedy}") from None
    if not isinstance(content, dict) or "format" not in content or not isinstance(content.get("results"), list):
        raise InputError(f"{path} holds no results; {remedy}")
    if content["format"] != FORMAT:
        raise InputError(
            f"{path} has format {content['format']!r:.20}, and this version reads {FORMAT}; upgrade lre-bridge"
        )
    try:
        return _arguments(content, record)
    except (KeyError, ValueError, AttributeError, TypeError, ArithmeticError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} holds a damaged result ({cause:.160}); {remedy}") from None


def _arguments(content: Mapping[str, Any], record: type[Record]) -> dict[str, Any]:
    from lre_bridge.report.formats.record_types import check_conclusion, check_run, check_types

    results = list(map(record.from_dict, content["results"]))
    conclusions = list(map(Conclusion.from_dict, content.get("conclusions", ())))
    runs = list(map(dict, content.get("runs", ())))
    for result in results:
        check_types(result)
    for conclusion in conclusions:
        check_conclusion(conclusion, len(results))
    for run in runs:
        check_run(run)
    warnings, origin = list(map(str, content.get("warnings", ()))), dict(content.get("origin", ()))
    return {"results": results, "conclusions": conclusions, "warnings": warnings, "runs": runs, "origin": origin}
