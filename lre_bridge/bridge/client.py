"""Lets a Python simulation, in SimPy or the like, hand its samples to an engine in another process."""

import json
import math
import warnings
from array import array
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lre_bridge.bridge.connection import Connection
from lre_bridge.bridge.wire import COLUMNS, Kind
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError
from lre_bridge.results import Result, Results

# LAG + 1 batches pass between the deciding sample and the stop: under 1,000 samples, or under 10 % of all.
LAG = 2
_SMALLEST_BATCH, _LARGEST_BATCH, _BATCHES_PER_TOTAL = 250, 1 << 15, 40
_CLOSED = "this stream was closed; declare another for further samples"


class Stream:
    """The samples of one statistic. `Client.stream` makes it."""

    def __init__(self, client: "Client", number: int, needs_times: bool) -> None:
        self._client, self._number, self._needs_times = client, number, needs_times
        self._is_closed = False

    def add(self, value: float, time: float | None = None) -> None:
        """Takes one sample. Its time in seconds is needed if weighting or warm-up go by time."""
        if self._is_closed:
            raise InputError(_CLOSED)
        if time is None:
            time = self._no_time()
        client = self._client
        value, time = float(value), float(time)
        client._values.append(value)
        client._times.append(time)
        client._streams.append(self._number)
        if len(client._values) >= client._limit:
            client._send_batch()

    def extend(self, values: Any, times: Any = None) -> None:
        """Takes many samples, with the same effect as adding them one by one."""
        if self._is_closed:
            raise InputError(_CLOSED)
        values = np.asarray(values, np.float64)
        times = np.full(values.shape, self._no_time()) if times is None else np.asarray(times, np.float64)
        if values.ndim != 1 or times.shape != values.shape:
            raise InputError("give a flat sequence of values, and one time for each if any")
        client = self._client
        while len(values):
            count = min(len(values), client._limit - len(client._values))
            client._values.frombytes(values[:count].tobytes())
            client._times.frombytes(times[:count].tobytes())
            client._streams.extend(array("I", [self._number]) * count)
            values, times = values[count:], times[count:]
            if len(client._values) >= client._limit:
                client._send_batch()

    def lose(self, time: float | None = None) -> None:
        """Takes one lost sample, which exceeds every level. It is the same as adding infinity."""
        self.add(math.inf, time)

    def close(self) -> None:
        """Says that no more samples will come. The stream is reported, and holds nothing up."""
        if not self._is_closed:
            self._client._changes.append({"close": self._number, "time": self._client._latest_time()})
        self._is_closed = True

    def _no_time(self) -> float:
        if self._needs_times:
            raise InputError("this stream is weighted or warmed up by time, so each sample needs its time")
        return math.nan


class Client:
    """One run. Without an endpoint it starts an engine of its own, which ends with it.

        with Client() as client:
            delays = client.stream("delay", unit="s", levels="150ms")
            while not client.done:
                delays.add(simulate_one_packet())
            results = client.finish()

    The same samples make `done` true at the same point, however fast the engine is. A stream that has been silent
    for `max_silence` samples of the others is no longer waited for.
    """

    def __init__(
        self,
        endpoint: str | None = None,
        *,
        run: str = "",
        itervars: Mapping[str, Any] | None = None,
        timeout: float = 30.0,
        max_silence: int = 10**8,
        engine_key: Path | str | None = None,
        client_key: Path | str | None = None,
    ) -> None:
        self.done = False
        self._values, self._times, self._streams = array("d"), array("d"), array("I")
        self._changes: list[dict[str, Any]] = []
        self._limit = _SMALLEST_BATCH
        self._stream_count = self._samples_sent = 0
        self._unanswered: list[int] = []  # the sequence numbers of batches whose answer has not taken effect
        self._answers: dict[int, Kind] = {}
        self._stop_reason = ""
        self._time: float | None = None
        self._connection = Connection(endpoint, timeout, engine_key, client_key)
        texts = {name: str(value) for name, value in (itervars or {}).items()}
        self._ask(Kind.HELLO, {"run": run, "itervars": texts, "max_silence": int(max_silence)})

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def stream(self, name: str, *, module: str = "", unit: str = "", stop: bool = True, **settings: Any) -> Stream:
        """Declares a statistic with the settings of `Evaluator`. With `stop=False` the run does not wait for it."""
        parsed = Settings(**settings)
        given = {key: value for key, value in parsed.to_dict().items() if key in settings}
        about = {"module": module, "name": name, "unit": unit, "stop": stop, "settings": given}
        return self._declare(about, parsed.weighting == "time" or parsed.warmup_time is not None)

    def losses(self, name: str, *, module: str = "") -> Stream:
        """Declares a stream of which each value is one lost sample of the statistic whose setting `lost` is `name`.

        If several statistics say so, the one of the same module gets the losses.
        """
        return self._declare({"module": module, "loss": name}, needs_times=False)

    def snapshot(self) -> Results:
        """The results so far, without the latest samples."""
        return _results(self._ask(Kind.SNAPSHOT, {"content": "results"}))

    def progress(self) -> dict[str, Any]:
        """What holds the run up; see docs/protocol.md."""
        return dict(json.loads(self._ask(Kind.SNAPSHOT, {"content": "progress"})["progress"]))

    def finish(self, ending: str = "the program ended it", *, time: float | None = None) -> Results:
        """Ends the run. `ending` completes "The run ended because ..." in the reason of an unsettled result.

        Under a finite horizon, the last value of a state counts until `time`, which is by default the last sample's.
        """
        self._send_batch()
        end = {
            "ending": self._stop_reason if self.done else ending,
            "time": self._time if time is None else float(time),
        }
        fields = self._ask(Kind.FINISH, end)
        self.close()
        return _results(fields)

    def close(self) -> None:
        self._connection.close()

    def _declare(self, about: dict[str, Any], needs_times: bool) -> Stream:
        self._changes.append({"declare": self._stream_count, **about})
        self._stream_count += 1
        if not (self._samples_sent or self._values):  # so that a wrong unit is refused here
            self._send_batch(lag=0)
        return Stream(self, self._stream_count - 1, needs_times)

    def _latest_time(self) -> float | None:
        """None while no sample has come with a time."""
        latest = float(np.fmax.reduce(self._times, initial=self._time or 0.0))
        return latest if 0 < latest < math.inf else self._time

    def _send_batch(self, lag: int = LAG) -> None:
        self._samples_sent += len(self._values)
        self._time = self._latest_time()
        head = json.dumps({"event": self._samples_sent, "last_time": self._time, "changes": self._changes}).encode()
        columns = [self._values, self._times, self._streams if self._stream_count > 1 else [], []]
        frames = [np.asarray(column, kind).tobytes() for column, kind in zip(columns, COLUMNS.values(), strict=True)]
        self._unanswered.append(self._connection.send(Kind.BATCH, [head, *frames]))
        del self._values[:], self._times[:], self._streams[:], self._changes[:]
        self._limit = min(max(self._samples_sent // _BATCHES_PER_TOTAL, _SMALLEST_BATCH), _LARGEST_BATCH)
        while len(self._unanswered) > lag:
            while self._unanswered[0] not in self._answers:
                self._receive()
            self.done |= self._answers.pop(self._unanswered.pop(0)) == Kind.STOP

    def _ask(self, kind: Kind, body: dict[str, Any]) -> dict[str, str]:
        request = self._connection.send(kind, [json.dumps(body).encode()])
        while (reply := self._receive())[0] != request:
            pass
        return reply[1]

    def _receive(self) -> tuple[int, dict[str, str]]:
        kind, sequence, fields = self._connection.receive()
        if sequence in self._unanswered:
            self._answers[sequence] = kind
        for name, text in fields:
            if name == "warning":
                warnings.warn(text, RuntimeWarning, stacklevel=2)
            elif name == "reason":
                self._stop_reason = text
        return sequence, dict(fields)


def _results(fields: Mapping[str, str]) -> Results:
    return Results(map(Result.from_dict, json.loads(fields["document"])["results"]))
