"""What files hold, without keeping any of it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.files import ReadOptions, read_file
from lre_bridge.readers.model import Dispatcher, Vector, detached
from lre_bridge.readers.paths import Meter, Paths, display_name, expand
from lre_bridge.readers.selection import Selection


@dataclass
class Listing:
    vectors: list[Vector] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def list_vectors(
    paths: Paths,
    selection: Selection,
    options: ReadOptions,
    progress: Callable[[int, int | None], None] | None = None,
) -> Listing:
    inputs = expand(paths)
    files, missing = inputs.files, inputs.problems
    listing = Listing(errors=[InputError(message) for message in missing])
    meter = Meter(files, progress)
    names = set()
    for path in files:
        dispatcher = Dispatcher(display_name(path), advance=meter.advance)
        try:
            read_file(path, dispatcher, options)
        except SettingError:
            raise
        except InputError as error:
            listing.errors.append(detached(error))
        else:
            listing.vectors += filter(selection, dispatcher.vectors)
            listing.warnings += dispatcher.warnings
            names |= {(vector.module, vector.name) for vector in dispatcher.vectors}
        meter.finish_file()
    if names and not listing.vectors:
        listing.errors.append(selection.no_match(names))
    return listing
