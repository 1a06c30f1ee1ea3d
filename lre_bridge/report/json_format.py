"""Results as JSON, and back."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from lre_bridge.engine.result import Result, Results
from lre_bridge.errors import InputError

FORMAT = 1


def dumps(results: Iterable[Result]) -> str:
    """One line for each result."""
    return "".join(pieces(results))


def pieces(results: Iterable[Result]) -> Iterator[str]:
    """The text of `dumps`, a result at a time: thousands of them take a hundred megabytes."""
    yield f'{{"format": {FORMAT}, "results": [\n'
    for index, result in enumerate(results):
        yield ",\n" * bool(index) + json.dumps(result.to_dict(), allow_nan=False)
    yield "\n]}\n"


def load(path: str | os.PathLike[str]) -> Results:
    """Reads a file written by `-o FILE.json`, by `--json` or by a simulation."""
    remedy = "give a .json file written by lre-bridge"
    try:
        with Path(path).open("rb") as file:
            beginning = file.read(4096)  # so that a .vec of gigabytes is refused at once
            if json.detect_encoding(beginning) == "utf-8" and not beginning.lstrip().startswith(b"{"):
                raise InputError(f"{path} is not JSON; {remedy}, or evaluate recorded vectors with analyze")
            document = json.loads(beginning + file.read())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; {remedy}") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged or cut off ({error}); {remedy}") from None
    if not isinstance(document, dict) or "format" not in document or not isinstance(document.get("results"), list):
        raise InputError(f"{path} holds no results; {remedy}")
    if document["format"] != FORMAT:
        raise InputError(f"{path} has format {document['format']}, and this version reads {FORMAT}; upgrade lre-bridge")
    try:
        return Results(Result.from_dict(result) for result in document["results"])
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} holds a damaged result ({error}); {remedy}") from None
