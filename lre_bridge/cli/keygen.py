from pathlib import Path
from typing import Annotated

import typer


def keygen(
    name: Annotated[
        Path, typer.Argument(metavar="NAME", help="Writes NAME.key and NAME.key_secret.", show_default=False)
    ],
) -> None:
    """Make a CURVE key pair, for an engine or for a client.

    \b
    Example:
      lre-bridge keygen engine
      lre-bridge keygen clients/node1
      lre-bridge serve --key engine.key_secret --clients clients
    """
    from lre_bridge.bridge.endpoints import make_keys

    public, secret = make_keys(name)
    print(f"Give {public} to the other side, and keep {secret} secret.")
