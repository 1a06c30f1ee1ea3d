"""The constants and the framing of docs/protocol.md."""

import json
import math
import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any

MAGIC = b"LREB"
VERSION = 1
HEADER = struct.Struct("<4sHHQ")
MAX_MESSAGE_BYTES = 32 << 20
MAX_UNANSWERED = 16
# The columns of a batch, after its JSON frame.
COLUMNS = {"values": "<f8", "times": "<f8", "streams": "<u4", "events": "<u4"}

Fields = list[tuple[str, str]]


class Kind(IntEnum):
    HELLO = 1
    BATCH = 2
    SNAPSHOT = 3
    FINISH = 4
    PING = 5
    SPLIT = 6
    CONTINUE = 101
    STOP = 102
    RESULTS = 103
    ALIVE = 104
    REFUSED = 105
    FAILED = 106
    ORDER = 107


class ProtocolError(Exception):
    """A message that breaks the protocol."""


def pack_header(kind: Kind, sequence: int) -> bytes:
    return HEADER.pack(MAGIC, VERSION, kind, sequence)


def unpack_header(frame: Any) -> tuple[Kind, int]:
    if len(frame) != HEADER.size or bytes(frame[:4]) != MAGIC:
        raise ProtocolError("the first frame is not a header of the lre-bridge protocol")
    _, version, kind, sequence = HEADER.unpack(frame)
    if version != VERSION:
        raise ProtocolError(
            f"the message is of protocol version {version}, and this side speaks version {VERSION}; "
            "install the same lre-bridge on both sides and run 'lre-bridge build'"
        )
    try:
        return Kind(kind), sequence
    except ValueError:
        raise ProtocolError(f"there is no message of kind {kind}") from None


def pack_reply(kind: Kind, sequence: int, fields: Sequence[tuple[str, str]] = ()) -> list[bytes]:
    return [pack_header(kind, sequence), *(text.encode(errors="replace") for field in fields for text in field)]


def unpack_reply(frames: Sequence[bytes]) -> tuple[Kind, int, Fields]:
    if len(frames) % 2 != 1:
        raise ProtocolError("a reply's frames must pair up as names and values")
    texts = [frame.decode(errors="replace") for frame in frames[1:]]
    return *unpack_header(frames[0]), list(zip(texts[::2], texts[1::2], strict=True))


def parse_object(text: Any, what: str) -> dict[str, Any]:
    try:
        data = json.loads(text if isinstance(text, str) else bytes(text).decode(errors="replace"))
    except (ValueError, RecursionError) as error:
        raise ProtocolError(f"{what} is not JSON: {error}") from None
    if not isinstance(data, dict):
        raise ProtocolError(f"{what} must be a JSON object")
    return data


def read(data: Mapping[str, Any], key: str, default: Any) -> Any:
    """An optional field, which must be of the default's type."""
    value = data.get(key, default)
    if type(value) is not type(default) and (type(value), type(default)) != (int, float):
        raise ProtocolError(f"the field {key!r} must be of type {type(default).__name__}, not {type(value).__name__}")
    return value


def read_time(data: Mapping[str, Any], key: str) -> float:
    """An optional number of seconds, which is NaN if it is missing or null."""
    return math.nan if data.get(key) is None else float(read(data, key, 0.0))


def read_list(data: Mapping[str, Any], key: str) -> list[str]:
    return [read({key: text}, key, "") for text in read(data, key, [])]


def read_texts(data: Mapping[str, Any], key: str) -> dict[str, str]:
    texts = read(data, key, {})
    return {name: read(texts, name, "") for name in texts}
