import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lre_bridge.errors import InputError
from lre_bridge.runs import merging, spool
from lre_bridge.runs.spool import Spool, Track


def track_of(store, keys, values, with_events=True):
    track = Track(store)
    for part in np.array_split(np.arange(len(keys)), min(3, len(keys))):
        times = np.zeros(len(part)) if with_events else keys[part].astype(float)
        track.add(values=values[part], times=times, events=keys[part] if with_events else None)
    return track


@given(st.lists(st.lists(st.integers(0, 9), min_size=1, max_size=40), min_size=1, max_size=5), st.booleans())
def test_equals_sorting_everything_at_once(key_lists, with_events):
    store, tracks, rows = Spool(), [], []
    for number, keys in enumerate(map(sorted, key_lists)):
        values = len(rows) + np.arange(len(keys), dtype=float)
        tracks.append(track_of(store, np.array(keys), values, with_events))
        rows += [(key, number, value) for key, value in zip(keys, values, strict=True)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(merging, "WINDOW_ROWS", 6)
        patch.setattr(spool, "BLOCK_ROWS", 3)
        values, _, sources = (np.concatenate(column) for column in zip(*merging.merged(tracks), strict=True))
    assert list(zip(sources, values, strict=True)) == [row[1:] for row in sorted(rows)]


def test_pieces_stay_small_whatever_the_rates():
    store, count = Spool(), 4 * merging.WINDOW_ROWS
    busy = track_of(store, np.arange(count), np.zeros(count))
    rare = track_of(store, np.array([5, count]), np.ones(2))
    sizes = [len(values) for values, _, _ in merging.merged([busy, rare])]
    assert sum(sizes) == count + 2 and max(sizes) <= 2 * merging.WINDOW_ROWS


def test_a_vector_out_of_order_is_refused():
    tracks = [track_of(Spool(), np.array(keys), np.zeros(3)) for keys in ([1, 2, 3], [1, 3, 2])]
    with pytest.raises(InputError, match="event numbers of a vector are out of order"):
        list(merging.merged(tracks))
