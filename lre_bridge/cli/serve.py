import shutil
import signal
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer


def serve(
    endpoint: Annotated[
        str | None,
        typer.Option(metavar="E", help="tcp://HOST:PORT or ipc://PATH. By default, a socket for you alone."),
    ] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The engine's .key_secret file.")] = None,
    clients: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Holds the .key file of each client to admit.")
    ] = None,
) -> None:
    """Be the engine for simulations that are started elsewhere.

    \b
    Example:
      lre-bridge serve --endpoint ipc://engine &
      ./sim -l "$(lre-bridge build)" --lre-endpoint=ipc://engine

    An address that other machines can reach needs --key and --clients; see keygen.
    """
    from lre_bridge.bridge.private import make_socket_folder
    from lre_bridge.bridge.server.router import Server
    from lre_bridge.bridge.tuning import tune_process
    from lre_bridge.simulation.build import notify

    tune_process()
    with ExitStack() as stack:
        if not endpoint:
            folder = make_socket_folder()
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            endpoint = f"ipc://{folder}/engine"
        server = Server(endpoint, key, clients, log=notify)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: server.stop())
        print(f"Listening on {server.endpoint}", flush=True)
        server.serve()
