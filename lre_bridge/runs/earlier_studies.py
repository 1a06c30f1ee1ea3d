"""Reads the study folders of release 0.1, in which each run has a few files with one stem, and counts in JSON."""

import base64
import json
import zlib
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from lre_bridge.engine.arrays import just_below
from lre_bridge.engine.counting import batch_table
from lre_bridge.engine.counting.batches import NO_EPISODES
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.counting.tally import Tally
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.runs.declared import Counted, Declared, manner_of_counting
from lre_bridge.runs.packing import RECORDS
from lre_bridge.runs.stored import StoredRun
from lre_bridge.runs.streams import FINITE

_LEVELS_OF_A_GRID = 8  # whole runs with auto levels were counted on a fine grid; every so many of them are shown


@dataclass(frozen=True, eq=False)
class EarlierRun(StoredRun):
    @classmethod
    def load(cls, folder: Path) -> "EarlierRun | None":
        """From the path of its file .done."""
        stem = folder.with_suffix("")
        try:
            done, document = (json.loads(Path(f"{stem}.{ending}").read_bytes()) for ending in ("done", "lre.json"))
            task, configured = json.loads(done["overrides"]), document["configured"]
            named = {"configname": "config", "repetition": "repetition", "seedset": "seed_set", "network": "network"}
            configured["attributes"] = {name: str(configured[key]) for name, key in named.items()}
            limit = configured["sim_time_limit"]
            configured["entries"] = [["sim-time-limit", f"{limit}s"]] * (limit is not None)
            record = {"configured": configured, "ended": document["ended"], "model": stem.parent.name}
        except (OSError, ValueError, LookupError, TypeError):
            return None
        is_pilot = task.get("settings", {}).get("horizon") != FINITE and not task.get("brief")
        about = {"measurement": stem.name.partition("-")[0], "repetition": done["seed_set"], "is_pilot": is_pilot}
        return cls(stem, record | about | {"task": task, "sizes": {}, "settings": {}, "opened": {}, "made": 0})

    def counted(self) -> tuple[list[tuple[str, Counted]], list[Any]]:
        try:
            entries = json.loads(self.file("lre.json").read_bytes())["results"]
            return [self._counted(entry) for entry in entries], []
        except (LookupError, TypeError, zlib.error) as error:
            raise ValueError(f"the counts are damaged ({error!r})") from None

    def _counted(self, entry: dict[str, Any]) -> tuple[str, Counted]:
        known = {item.name for item in fields(Counts)}
        counts = Counts(**{name: _decoded(value) for name, value in entry["counts"].items() if name in known})
        # That release did not note bursts, whose rows come after those of the episodes. A size of 0 stands for none.
        rows = len(NO_EPISODES) - len(counts.episodes)
        counts = replace(counts, episodes=np.pad(counts.episodes, [(0, rows), (0, 0)]))
        own, is_whole = _given(entry["own_settings"]), self.horizon == FINITE
        settings = Settings(**own)
        grid = self.task.get("streams", {}).get(f"{entry['module']}.{entry['name']}", {}).get("levels")
        if is_whole and grid and settings.waits_for_levels:
            own = own | {"levels": grid[::_LEVELS_OF_A_GRID], "windows": None}
        names = [question.name for question in settings.ask]
        declared = Declared(
            entry["module"], entry["name"], entry["unit"], entry["attributes"], own, names, entry["stops"], False
        )
        statistic = Statistic("", declared.module, declared.name, declared.unit, {}, declared.attributes)
        manner = manner_of_counting(statistic, settings, is_whole)
        counted = Counted(declared, "", manner, counts.samples, None, _tally(counts, settings) if is_whole else counts)
        return json.dumps([declared[1:], manner]), counted


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    """They were saved with all their defaults, some of which follow from others."""
    given = {name: value for name, value in settings.items() if value != Settings().to_dict()[name]}
    for name in ("min_probability", "warmup", "least_run"):
        others = {key: value for key, value in given.items() if key != name}
        if Settings(**others).to_dict()[name] == settings[name]:
            given = others
    return given


def _decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    [(kind, items)] = value.items()
    if kind == "array":
        return np.frombuffer(zlib.decompress(base64.b64decode(items[2])), items[0]).reshape(items[1]).copy()
    if kind == "dict":
        return {key: _decoded(item) for key, item in items}
    if kind == "float":
        return float(items[0])
    return tuple(map(_decoded, items)) if kind == "tuple" else RECORDS[kind](*map(_decoded, items))


def _tally(counts: Counts, settings: Settings) -> Tally:
    """A whole run had the sums of each tail, from which those above each edge follow."""
    events = [(Event(name.split()[0], float(name.split()[1])), tails) for name, tails in counts.events.items()]
    parts = [(event.edges, event.is_upper, tails) for event, tails in events]
    if settings.tail != "mass":
        levels = just_below(counts.targets.x) if settings.inclusive else counts.targets.x
        parts.append((levels, settings.tail != "lower", counts.tails))
    row, above = counts.batches[0], dict[float, tuple]()
    for edges, is_upper, tails in parts:
        hits = tails.hits if is_upper else row[batch_table.COUNT] - tails.hits
        weights = tails.weights if is_upper else row[batch_table.WEIGHT] - tails.weights
        pairs = hits - tails.crossings - (row[batch_table.LAST if is_upper else batch_table.FIRST] > edges)
        above |= dict(zip(edges.tolist(), zip(hits, weights, np.maximum(pairs, 0), strict=True), strict=True))
    edges = np.array(sorted(above))
    sums = np.array([above[edge] for edge in edges.tolist()]).reshape(1, len(edges), 3)
    distributions = (counts.distribution,) if counts.distribution else ()
    return Tally(
        counts.batches, counts.origin, edges, sums, distributions, 0, counts.discarded, counts.nan_count, counts.course
    )
