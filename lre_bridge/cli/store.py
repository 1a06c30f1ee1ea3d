import shutil
import time
from pathlib import Path
from typing import Annotated

import typer

from lre_bridge.errors import InputError

_KINDS = {"earlier": "a study of release 0.1", "single": "single runs"}


def store(
    folder: Annotated[Path, typer.Argument(help="The store, as given to --study-dir.")] = Path("results/lre-study"),
    prune: Annotated[bool, typer.Option("--prune", help="Remove the runs of earlier models.")] = False,
) -> None:
    """Show which runs a store holds, and their size.

    \b
    Example:
      lre-bridge store --prune

    A model is earlier if its network has since been run with other libraries or NED files, and its own are gone.
    """
    from lre_bridge.report.names import printable
    from lre_bridge.report.wording.numbers import plural
    from lre_bridge.study.store import Store

    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such store; name the folder that was given to --study-dir")
    runs = Store(folder)
    holdings, earlier = runs.holdings(), runs.of_earlier_models()
    print(f"{'runs':>7}  {'measurements':>12}  {'size':>9}  {'last used':16}  folder")
    for one in holdings:
        about = _KINDS.get(one.kind) or f"{'earlier' if one in earlier else 'latest'} model of {Path(one.program).name}"
        used = time.strftime("%Y-%m-%d %H:%M", time.localtime(one.used))
        name = printable(f"{one.folder.name} ({about})")
        print(f"{one.runs:7,}  {one.measurements or '-':>12}  {_size(one.size):>9}  {used}  {name}")
    print(f"{plural(sum(one.runs for one in holdings), 'run')} in {_size(sum(one.size for one in holdings))}.")
    count, size = sum(one.runs for one in earlier), sum(one.size for one in earlier)
    stale = f"{plural(count, 'run')} of earlier models ({_size(size)})"
    if prune:
        runs.remove_unfinished()
        for one in earlier:
            shutil.rmtree(one.folder)
        print(f"Removed {stale}.")
    elif earlier:
        print(f"--prune removes {stale}.")


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
