import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import reference
from reference import assert_close, walks
from sigfast import SignatureStream

WINDOWS = [None, 1, 2, 3, 4, 5, 8, 21]


def last(points, window):
    return points[-(window or len(points)) :]


@pytest.mark.parametrize("window", WINDOWS)
def test_after_every_point(window, simd_level):
    x, stream = walks(0, 50, 2), SignatureStream(2, 3, window=window)
    assert not stream.signature.any()
    for count, point in enumerate(x, 1):
        assert_close(stream.update(point), reference.signature(last(x[:count], window), 3))


@pytest.mark.parametrize("window", [*WINDOWS, 300])
def test_batches_and_pickles_change_no_bit(window):
    x, random = walks(1, 2500, 3), np.random.default_rng(0)
    single, batched = SignatureStream(3, 3, window=window), SignatureStream(3, 3, window=window)
    for batch in np.split(x, np.sort(random.integers(len(x), size=40))):
        for point in batch:
            single.update(point)
        np.testing.assert_array_equal(batched.update(batch), single.signature)
        if random.random() < 0.5:
            batched = pickle.loads(pickle.dumps(batched))
    assert_close(batched.signature, reference.signature(last(x, window), 3))


def test_a_window_forgets_huge_values_entirely():
    stream, quiet = SignatureStream(2, 4, window=30), walks(2, 30, 2)
    stream.update(1e9 * walks(3, 1000, 2))
    assert_close(stream.update(quiet), reference.signature(quiet, 4))


def test_neither_error_nor_state_grows_with_the_history():
    square = np.array([[0, 0], [0.1, 0], [0.1, 0.3], [0, 0.3]])
    stream, turns = SignatureStream(2, 2), 250_000
    stream.update(np.tile(square, (turns, 1)))
    area = turns * 0.1 * 0.3
    assert_close(stream.update([0, 0]), [0, 0, 0, area, -area, 0], 1e-14)
    assert len(pickle.dumps(stream)) < 6000


@pytest.mark.parametrize("window", [None, 6, 600])
@pytest.mark.parametrize(
    ("points", "error", "message"),
    [
        ([1, 2, 3], ValueError, r"shape \(3,\), but this stream takes one point of shape \(2,\)"),
        (np.ones((1, 1, 2)), ValueError, "points has shape"),
        ([[0, 0], [1, np.nan]], ValueError, "point 1, channel 1; the stream is as it was"),
        (np.array([np.inf, 0]), ValueError, "point 0, channel 0"),
        (np.ma.masked_equal([1.0, 2.0], 2), ValueError, "point 0, channel 1"),
        (np.array([1e200, 0]), ValueError, "overflows"),
        (np.r_[np.ones((700, 2)), [[1e200, 0]]], ValueError, "overflows"),
        (["a", "b"], TypeError, "text"),
    ],
)
def test_a_refused_point_leaves_the_stream_as_it_was(points, error, message, window):
    x, stream = walks(4, 1300, 2), SignatureStream(2, 3, window=window)
    stream.update(x[:1000])
    untouched = copy.deepcopy(stream)
    with pytest.raises(error, match=message):
        stream.update(points)
    np.testing.assert_array_equal(stream.signature, untouched.signature)
    np.testing.assert_array_equal(stream.update(x[1000:]), untouched.update(x[1000:]))


def test_any_layout_gives_the_same_answer():
    x = walks(5, 9, 2)
    misaligned = np.frombuffer(b"." + x.tobytes(), offset=1).reshape(x.shape)
    for form in (misaligned, np.asfortranarray(x), x.astype(">f8"), x.tolist()):
        assert_close(SignatureStream(2, 3).update(form), reference.signature(x, 3))


def test_no_array_is_shared_with_the_caller():
    stream, point = SignatureStream(1, 1), np.zeros(1)
    stream.update(point)
    point += 2
    stream.update(point)[:] = 7
    assert stream.signature.tolist() == [2]


def test_threads_take_turns():
    stream, loop = SignatureStream(2, 2), np.tile([[0, 0], [1, 0], [1, 1], [0, 0]], (5000, 1))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(stream.update, [loop, loop[:4]] * 8))
    assert stream.signature[3] == 8 * 5001 / 2


@pytest.mark.parametrize(
    ("arguments", "window", "name"),
    [((0, 2), None, "channels"), ((2, -1), None, "m"), ((2, 2), 0, "window"), ((9, 40), 5, "m")],
)
def test_bad_settings(arguments, window, name):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        SignatureStream(*arguments, window=window)


def test_pickles_of_version_1_open_and_go_on():
    # Both streams took the first 700 of these points.
    x = np.column_stack([np.arange(900) % 7, np.arange(900) ** 2 % 11]) / 8
    for stream in pickle.loads(Path(__file__).with_name("streams-v1.pickle").read_bytes()):
        assert_close(stream.signature, reference.signature(last(x[:700], stream.window), 3))
        assert_close(stream.update(x[700:]), reference.signature(last(x, stream.window), 3))
