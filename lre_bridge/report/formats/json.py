"""Results as JSON, and back."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from lre_bridge.engine.result import Result, Results
from lre_bridge.errors import InputError

FORMAT = 1


def dumps(results: Iterable[Result]) -> str:
    """One line for each result."""
    return "".join(pieces(results))


def pieces(results: Iterable[Result]) -> Iterator[str]:
    """The text of `dumps`, a result at a time: thousands of them take a hundred megabytes."""
    return document(result.to_dict() for result in results)


def document(entries: Iterable[Mapping[str, Any]], **header: Any) -> Iterator[str]:
    """The pieces of a result file. An entry is a result's `to_dict()`, perhaps with further keys."""
    yield json.dumps({"format": FORMAT, **header}).removesuffix("}") + ', "results": [\n'
    for index, entry in enumerate(entries):
        yield ",\n" * bool(index) + json.dumps(entry)
    yield "\n]}\n"


def load(path: str | os.PathLike[str]) -> Results:
    """Reads a file written by `-o FILE.json`, by `--json` or by a simulation."""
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
        return Results(map(read_result, content["results"]))
    except ValueError as error:
        raise InputError(f"{path} holds a damaged result ({error!s:.160}); {remedy}") from None


def read_result(entry: Any) -> Result:
    """Raises ValueError for whatever is not a result as `to_dict` gives it."""
    from lre_bridge.report.formats.record_types import check_types

    try:
        result = Result.from_dict(entry)
        check_types(result)
    except KeyError as error:
        raise ValueError(f"{error} is missing") from None
    except (AttributeError, TypeError, ArithmeticError) as error:
        raise ValueError(str(error)) from None
    return result
