"""docs/protocol.md, the Python code and the C++ code say the same."""

import re

from lre_bridge.bridge import client, wire
from lre_bridge.bridge.private import ANNOUNCEMENT, PROGRAM
from lre_bridge.simulation.installation import source_folder
from lre_bridge.splitting import orders
from tests.live import ROOT

DOCUMENT = (ROOT / "docs/protocol.md").read_text()
CPP = "".join(path.read_text() for path in source_folder().glob("*/*.*") if path.is_file())
PYTHON = "".join(path.read_text() for path in (ROOT / "lre_bridge/bridge").rglob("*.py"))


def test_kinds():
    kinds = {kind.name: kind.value for kind in wire.Kind}
    assert {name: int(number) for name, number in re.findall(r"^\| `([A-Z]+)` \| (\d+) \|", DOCUMENT, re.M)} == kinds
    assert {
        name.upper(): int(number) for name, number in re.findall(r"^    ([A-Z][a-z]+) = (\d+),$", CPP, re.M)
    } == kinds


def test_constants():
    assert f"protocol version {wire.VERSION}" in DOCUMENT and f"PROTOCOL_VERSION = {wire.VERSION};" in CPP
    assert f"`{wire.HEADER.format}`" in DOCUMENT and f"`{wire.MAGIC.decode()}`" in DOCUMENT
    assert f"{wire.MAX_MESSAGE_BYTES >> 20} MiB" in DOCUMENT and f"{wire.MAX_UNANSWERED} requests" in DOCUMENT
    assert f"k + {client.LAG}" in DOCUMENT and f"LAG = {client.LAG};" in CPP
    assert re.findall(r"^\| \d \| `(\w+)` \| `(<\w\d)`", DOCUMENT, re.M) == list(wire.COLUMNS.items())
    for text in (PROGRAM, ANNOUNCEMENT):
        assert text in DOCUMENT and text in CPP
    assert "@lre-bridge " in CPP


def test_every_field_that_is_read_is_documented():
    requests = set(re.findall(r'read(?:_texts)?\(\w+, "(\w+)"', PYTHON))
    replies = set(re.findall(r'reply\.get\("(\w+)"\)', CPP))
    assert len(requests) > 20 and len(replies) > 5
    assert not {field for field in requests | replies if f"`{field}`" not in DOCUMENT + orders.__doc__}
