import signal
from pathlib import Path
from typing import Annotated

import typer


def serve(
    endpoint: Annotated[
        str, typer.Option(metavar="E", help="tcp://HOST:PORT or ipc://PATH. The port * picks a free one.")
    ] = "tcp://127.0.0.1:5757",
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The engine's .key_secret file.")] = None,
    clients: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Holds the .key file of each client to admit.")
    ] = None,
) -> None:
    """Be the engine for simulations that are started elsewhere.

    \b
    Example:
      lre-bridge serve --endpoint tcp://127.0.0.1:5757 &
      ./sim -l "$(lre-bridge build)" --lre-endpoint=tcp://127.0.0.1:5757

    An address that other machines can reach needs --key and --clients; see keygen.
    """
    from lre_bridge.bridge.server.router import Server
    from lre_bridge.bridge.tuning import tune_process
    from lre_bridge.simulation.build import notify

    tune_process()
    server = Server(endpoint, key, clients, log=notify)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: server.stop())
    print(f"Listening on {server.endpoint}", flush=True)
    server.serve()
