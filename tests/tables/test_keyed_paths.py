"""The keys and names that `to_paths` leaves on its list."""

import copy
import pickle
import random

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import train_test_split

from sigfast import fill_missing, frames, signature

TABLE = pd.DataFrame({"id": [10, 10, 2, 7, 7, 7], "t": [0, 1, 0, 0, 1, 2]}).assign(x=lambda f: f.id)


@pytest.fixture
def paths():
    return frames.to_paths(TABLE, by="id", time="t")[1]


def test_it_is_a_list_that_knows_its_keys_and_channels(paths):
    assert isinstance(paths, list)
    assert (paths.ids, paths.channel_names) == ([2, 7, 10], ["x", "t"])
    assert (paths.shape, paths[:1].shape) == ((3,), np.array(paths[:1]).shape)
    assert signature(paths, 1).tolist() == [[0, 0], [0, 2], [0, 1]]
    assert pd.Series(paths).index.tolist() == [0, 1, 2]
    several = frames.to_paths(TABLE[:3], by=["id", "t"], time=True)[1]
    assert (several.ids, several.channel_names) == ([(2, 0), (10, 0), (10, 1)], ["x", "time"])
    assert frames.to_paths(TABLE, by=None)[1].ids is None


@pytest.mark.parametrize(
    "derive",
    [
        lambda paths: paths[::-2],
        lambda paths: paths[2:] + paths[:1],
        lambda paths: paths.copy(),
        lambda paths: paths[np.array([2, 0])],
        lambda paths: paths[[False, True, True]],
        lambda paths: train_test_split(paths, random_state=0)[0],
        fill_missing,
        copy.copy,
        copy.deepcopy,
        lambda paths: pickle.loads(pickle.dumps(paths[1:])),
    ],
)
def test_lists_made_from_it_keep_them(paths, derive):
    derived = derive(paths)
    assert derived.ids == [path[0, 0] for path in derived]
    assert derived.channel_names == ["x", "t"]
    assert paths.ids == [2, 7, 10]


@pytest.mark.parametrize(
    "change",
    [
        lambda paths: paths.reverse(),
        lambda paths: paths.sort(key=len),
        lambda paths: paths.pop(1),
        lambda paths: paths.append(paths[0]),
        lambda paths: paths.extend(copy.deepcopy(paths)),
        lambda paths: paths.__setitem__(1, paths[1][:2]),
        lambda paths: paths.__setitem__(slice(None), (path.copy() for path in paths)),
        random.Random(1).shuffle,
    ],
)
def test_a_key_follows_its_path(paths, change):
    change(paths)
    assert paths.ids == [path[0, 0] for path in paths]


def test_what_is_no_longer_known_is_not_guessed(paths):
    assert (paths + frames.to_paths(TABLE, by="id")[1]).channel_names is None
    paths.insert(0, np.zeros((2, 2)))
    assert (paths.ids, paths.channel_names) == (None, ["x", "t"])
    assert pickle.loads(pickle.dumps(paths))[1:].ids == [2, 7, 10]
    paths[0] = np.zeros((2, 3))
    assert paths.channel_names is None


def test_pickles_name_the_public_module(paths):
    assert b"_tables" not in pickle.dumps(paths)
