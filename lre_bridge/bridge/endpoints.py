"""Where an engine may listen, and the keys that it needs beyond this machine."""

import ipaddress
import os
import socket as plain_socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import zmq

from lre_bridge.errors import InputError


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach it. No name is looked up."""
    transport, _, address = endpoint.partition("://")
    if transport == "ipc" and address:
        return True
    host, _, port = address.rpartition(":")
    if transport != "tcp" or not host or not (port == "*" or (port.isdecimal() and int(port) < 65536)):
        raise InputError(f"{endpoint!r} is not an endpoint; write tcp://HOST:PORT or ipc://PATH")
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def check_access(endpoint: str, key: Path | None, clients: Path | None) -> None:
    if (key is None) != (clients is None):
        raise InputError("--key and --clients are needed together: the engine's secret key, and whom it admits")
    if not is_local(endpoint) and key is None:
        raise InputError(
            f"{endpoint} can be reached from other machines, so it needs keys: make them with 'lre-bridge keygen' "
            "and give --key and --clients, or listen on tcp://127.0.0.1:PORT"
        )


@contextmanager
def listen(socket: zmq.Socket, endpoint: str, key: Path | None, clients: Path | None) -> Iterator[str]:
    """Binds, and yields the endpoint with a wildcard port filled in."""
    check_access(endpoint, key, clients)
    path = Path(endpoint[6:]) if endpoint.startswith("ipc://") and endpoint[6] not in "@*" else None
    with ExitStack() as cleanup:
        if key and clients:
            _require_curve(socket, key, clients, cleanup)
        if path:
            _check_vacant(path)
        socket.ipv6 = "[" in endpoint
        try:
            socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
        except zmq.ZMQError as error:
            raise InputError(f"cannot listen on {endpoint}: {error.strerror}; choose another --endpoint") from None
        if path:
            cleanup.callback(path.unlink, missing_ok=True)
            path.chmod(0o600)
        yield socket.getsockopt_string(zmq.LAST_ENDPOINT)


def make_keys(name: Path) -> tuple[Path, Path]:
    """Writes NAME.key and NAME.key_secret, and returns their paths."""
    from zmq.auth import create_certificates

    public, secret = (name.with_name(name.name + suffix) for suffix in (".key", ".key_secret"))
    for path in (public, secret):
        if path.exists():
            raise InputError(f"{path} exists; choose another name, or remove it first")
    try:
        name.parent.mkdir(parents=True, exist_ok=True)
        os.close(os.open(secret, os.O_CREAT | os.O_EXCL, 0o600))
        create_certificates(name.parent, name.name)
    except OSError as error:
        raise InputError(f"cannot write {secret}: {error.strerror}") from None
    return public, secret


def read_keys(path: Path | str, *, secret: bool) -> tuple[bytes, bytes]:
    """The public key and the secret one, which is empty unless asked for."""
    from zmq.auth import load_certificate
    from zmq.utils import z85

    try:
        public_key, secret_key = load_certificate(path)
        if any(len(z85.decode(key)) != 32 for key in (public_key, secret_key) if key is not None):
            raise ValueError
    except (OSError, ValueError, KeyError):
        raise InputError(f"cannot read a key from {path}; make keys with 'lre-bridge keygen'") from None
    if secret and not secret_key:
        raise InputError(f"{path} holds no secret key; give the file that ends in .key_secret")
    return public_key, secret_key or b"" if secret else b""


def _require_curve(socket: zmq.Socket, key: Path, clients: Path, cleanup: ExitStack) -> None:
    from zmq.auth.thread import ThreadAuthenticator

    socket.curve_publickey, socket.curve_secretkey = read_keys(key, secret=True)
    if not [read_keys(path, secret=False) for path in clients.glob("*.key")]:
        raise InputError(f"{clients} holds no .key file; put there the public key of each client to admit")
    authenticator = ThreadAuthenticator(socket.context)
    authenticator.start()
    cleanup.callback(authenticator.stop)
    cleanup.callback(socket.close)  # first: without an authenticator, ZeroMQ would admit anyone
    authenticator.configure_curve(domain="*", location=clients)
    socket.curve_server = True


def _check_vacant(path: Path) -> None:
    """ZeroMQ would delete whatever is there."""
    if not path.exists():
        return
    if path.is_socket():
        with plain_socket.socket(plain_socket.AF_UNIX) as probe:
            if probe.connect_ex(str(path)) != 0:
                return
    raise InputError(f"cannot listen on {path}: it is in use, or is not a socket; choose another --endpoint")
