from typing import Annotated

import typer


def build(
    mode: Annotated[str, typer.Option(metavar="X", help="That of your model: release, debug or sanitize.")] = "release",
    ned_path: Annotated[bool, typer.Option("--ned-path", help="Only print the root of the NED files.")] = False,
) -> None:
    """Compile the library for the OMNeT++ on PATH, and print its path.

    \b
    Example:
      ./sim -u Cmdenv -l "$(lre-bridge build)" --lre-watch=delay
    """
    from lre_bridge.simulation.build import build_library, notify
    from lre_bridge.simulation.installation import ned_root

    if ned_path:
        print(ned_root())
        return
    library = build_library(mode, notify=notify)
    print(library)
