"""Other addresses than loopback are only ever given to the checks, which open no socket."""

import tempfile
from pathlib import Path
from unittest.mock import Mock

import pytest

from lre_bridge import Client, InputError
from lre_bridge.bridge.endpoints import check_access, is_local, listen, make_keys
from lre_bridge.bridge.server.router import Server
from lre_bridge.errors import SimulationError
from tests.bridge.talking import in_thread
from tests.support import lre_bridge


@pytest.mark.parametrize(
    "endpoint", ["tcp://127.0.0.1:5", "tcp://127.8.0.1:*", "tcp://[::1]:5", "tcp://localhost:5", "ipc://a"]
)
def test_local_endpoints(endpoint):
    assert is_local(endpoint)


@pytest.mark.parametrize(
    "host", ["*", "0.0.0.0", "[::]", "192.0.2.1", "eth0", "127.0.0.1.example", "127.0.0.1:1;192.0.2.1"]
)
def test_any_other_address_needs_keys_before_anything_is_bound(host):
    socket = Mock()
    with pytest.raises(InputError, match="keygen"), listen(socket, f"tcp://{host}:5757", None, None):
        pass
    assert not socket.method_calls
    check_access(f"tcp://{host}:5757", Path("engine.key_secret"), Path("clients"))


@pytest.mark.parametrize(
    "endpoint", ["", "5757", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "udp://127.0.0.1:5", "ipc://"]
)
def test_malformed_endpoints(endpoint):
    with pytest.raises(InputError, match="not an endpoint"):
        is_local(endpoint)


def test_a_taken_endpoint_or_a_file_is_left_alone():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "notes").write_text("mine")
        with in_thread(Server(f"ipc://{folder}/engine")) as first, in_thread(Server("tcp://127.0.0.1:*")) as second:
            assert Path(folder, "engine").stat().st_mode & 0o777 == 0o600
            for endpoint in (first.endpoint, second.endpoint, f"ipc://{folder}/notes"):
                with pytest.raises(InputError, match="cannot listen"):
                    Server(endpoint)
        assert [path.read_text() for path in Path(folder).iterdir()] == ["mine"]


def test_keygen_keeps_the_secret_private_and_overwrites_nothing(tmp_path):
    assert lre_bridge("keygen", "keys/node", cwd=tmp_path).returncode == 0
    secret = tmp_path / "keys/node.key_secret"
    text = secret.read_text()
    assert secret.stat().st_mode & 0o777 == 0o600 and "secret-key" not in (tmp_path / "keys/node.key").read_text()
    assert lre_bridge("keygen", "keys/node", cwd=tmp_path).returncode == 2 and secret.read_text() == text


def test_curve_admits_known_clients_only(tmp_path):
    public, secret = make_keys(tmp_path / "engine")
    known, stranger = make_keys(tmp_path / "clients/known")[1], make_keys(tmp_path / "stranger")[1]
    server = Server("tcp://127.0.0.1:*", secret, tmp_path / "clients")
    with in_thread(server), Client(server.endpoint, engine_key=public, client_key=known) as client:
        client.stream("x").extend([1, 2])
        for keys in ({}, {"engine_key": public, "client_key": stranger}):
            with pytest.raises(SimulationError):
                Client(server.endpoint, timeout=0.5, **keys)
        assert server.client_count == 1 and client.finish()[0].samples == 2


def test_incomplete_keys_are_refused(tmp_path):
    public, secret = make_keys(tmp_path / "engine")
    (tmp_path / "damaged").write_text('curve\n    public-key = "short"\n')
    for key, clients, words in [
        (secret, None, "together"),
        (public, tmp_path, "no secret key"),
        (tmp_path / "damaged", tmp_path, "cannot read a key"),
        (secret, tmp_path / "absent", "no .key file"),
    ]:
        with pytest.raises(InputError, match=words):
            Server("tcp://127.0.0.1:*", key, clients)
