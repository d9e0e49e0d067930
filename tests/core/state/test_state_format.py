"""Saved states: exact when sound, and one of our errors when not."""

import copy
import hashlib
import pickle
import struct
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_imfwa import IMFWA, StorageError
from asktell_imfwa.state import state_format

from ..cases import MIXED, SEARCHES, advance, n_distinct, simulate, within_bounds

on_every_search = pytest.mark.parametrize("search", SEARCHES)
cheap_searches = st.sampled_from(["quick", "paper"])
json_values = st.recursive(
    st.sampled_from([None, True, -1, 0, 1, 7, 2**63, 10**400]) | st.floats() | st.text(max_size=4),
    lambda values: st.lists(values, max_size=3) | st.dictionaries(st.text(max_size=4), values, max_size=2),
    max_leaves=4,
)


def busy_optimizer(search):
    """One with designs of every status, extras and a queue."""
    opt = IMFWA(MIXED, budget=1000, seed=1, archive_size=8, **SEARCHES[search])
    advance(opt, 12 if search == "thorough" else 120)
    batch = opt.ask(6)
    opt.fail(batch[0], "größe \udc80\n")
    opt.cancel(batch[1])
    opt.tell(batch[4], simulate(MIXED, batch.x[4:5]), extras={"modes": [1, 2.5, None]})
    opt.add([0.5, 1e-7, 3, 1], [1, 2, 3])
    opt.enqueue([0.25, 1e-7, 3, 1])
    return opt


@cache
def state_of(search):
    return busy_optimizer(search).to_bytes()


def sealed(body):
    return body + hashlib.sha256(body).digest()


def places_in(tree):
    for key, child in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(child, dict | list):
            yield from places_in(child)


def is_refused_or_works(data):
    with suppress(StorageError):
        opt = IMFWA.from_bytes(data)
        n_known = n_distinct(opt.history().x)
        batch = opt.ask(3)
        assert within_bounds(opt.problem, batch.x)
        assert n_distinct(opt.history().x) == n_known + len(batch)
        opt.tell(batch, np.ones((len(batch), len(opt.problem.output_names))))
        assert set(opt.history(opt.result().ids).status) <= {"told"}


@on_every_search
def test_a_twin_goes_on_bit_for_bit(search):
    opt = busy_optimizer(search)
    twins = IMFWA.from_bytes(opt.to_bytes()), pickle.loads(pickle.dumps(opt)), copy.deepcopy(opt)
    assert [twin.to_bytes() for twin in twins] == [opt.to_bytes()] * 3
    for each in (opt, *twins):
        each.tell(each.pending, simulate(MIXED, each.pending.x))
        advance(each, 9 if search == "thorough" else 200, step=7)
    assert [twin.to_bytes() for twin in twins] == [opt.to_bytes()] * 3


@on_every_search
def test_another_revision_of_the_search_starts_anew_from_the_history(search):
    header, arrays = state_format.unpack(state_of(search))
    upgraded = IMFWA.from_bytes(state_format.pack(header | {"revision": -1}, arrays))
    opt = busy_optimizer(search)
    expected = IMFWA.from_history(
        MIXED, opt.history(), budget=1000, seed=1, archive_size=8, **SEARCHES[search]
    )
    expected.enqueue(opt.queued)
    assert upgraded.to_bytes() == expected.to_bytes()


def test_a_newer_format_is_refused():
    data = state_of("quick")
    with pytest.raises(StorageError, match=r"format version 4, newer .* upgrade"):
        IMFWA.from_bytes(sealed(data[:8] + struct.pack("<I", 4) + data[12:-32]))


@pytest.mark.parametrize("data", [b"", "text", None, pickle.dumps({"budget": 1})])
def test_what_is_no_saved_state_is_refused(data):
    with pytest.raises(StorageError, match="to_bytes"):
        IMFWA.from_bytes(data)


@pytest.mark.parametrize(
    "header",
    [
        b'{"arrays": [["x", "<f8", [1000000000000, 1000]]]}',
        b'{"arrays": [["x", "<f8", [0, 99999999999999999999]]]}',
        b'{"arrays": [["x", "|O", [1]]]}',
        b"[" * 100_000,
    ],
    ids=["terabytes", "overflow", "objects", "nesting"],
)
def test_a_state_cannot_unpack_to_more_than_it_holds(header):
    with pytest.raises(StorageError, match="makes no sense"):
        IMFWA.from_bytes(sealed(state_of("quick")[:12] + struct.pack("<Q", len(header)) + header))


@given(st.integers(0, 20), st.binary(), st.booleans())
def test_any_bytes_are_refused(n_genuine, noise, seal):
    data = state_of("quick")[:n_genuine] + noise
    with pytest.raises(StorageError):
        IMFWA.from_bytes(sealed(data) if seal else data)


@given(st.data())
def test_any_cut_or_flipped_bit_is_noticed(data):
    state = bytearray(state_of("quick"))
    place = data.draw(st.integers(0, len(state) - 1))
    with pytest.raises(StorageError):
        IMFWA.from_bytes(state[:place])
    state[place] ^= 1 << data.draw(st.integers(0, 7))
    with pytest.raises(StorageError):
        IMFWA.from_bytes(state)


@settings(max_examples=200)
@given(cheap_searches, st.data())
def test_an_altered_header_gives_an_optimizer_or_our_error(search, data):
    header, arrays = state_format.unpack(state_of(search))
    places = list(places_in(header))
    parent, key = places[data.draw(st.integers(0, len(places) - 1))]
    if data.draw(st.booleans()):
        del parent[key]
    else:
        parent[key] = data.draw(json_values)
    is_refused_or_works(state_format.pack(header, arrays))


ALTERATIONS = {
    "shorten": lambda array, value: array.ravel()[1:] if array.ndim < 2 else array[1:],
    "empty": lambda array, value: np.atleast_1d(array)[:0],
    "flatten": lambda array, value: array.ravel(),
    "add an axis": lambda array, value: array[..., None],
    "transpose": lambda array, value: array.T,
    "reverse": lambda array, value: np.flip(array),
    "retype": lambda array, value: array != 0 if array.dtype == float else array.astype(float),
    "fill": lambda array, value: np.full_like(array, value),
    "set the first": lambda array, value: np.append(value, array.ravel()[1:])[: array.size].reshape(
        array.shape
    ),
}
VALUES = {"f": [np.nan, np.inf, -1e308, -1, 0, 2], "i": [-128, -1, 0, 2, 123, 127], "b": [False, True]}


@settings(max_examples=150)
@given(cheap_searches, st.sampled_from(list(ALTERATIONS)), st.data())
def test_an_altered_array_gives_an_optimizer_or_our_error(search, alteration, data):
    header, arrays = state_format.unpack(state_of(search))
    name = data.draw(st.sampled_from(list(arrays)))
    value = arrays[name].dtype.type(data.draw(st.sampled_from(VALUES[arrays[name].dtype.kind])))
    arrays[name] = np.asarray(ALTERATIONS[alteration](arrays[name], value))
    is_refused_or_works(state_format.pack(header, arrays))


@pytest.mark.parametrize(
    "name", ["tuning.kernels", "tuning.kernel_of", "tuning.warps", "tuning.answers", "front.gain"]
)
def test_altered_models_give_an_optimizer_or_our_error(name):
    header, arrays = state_format.unpack(state_of("thorough"))
    key = f"search.{name}"
    array = arrays[key]
    assert array.any()
    filled = [np.full_like(array, value) for value in VALUES[array.dtype.kind]]
    for altered in (*filled, array[1:], array[:0], array[::-1], array[:, None]):
        is_refused_or_works(state_format.pack(header, arrays | {key: altered}))
