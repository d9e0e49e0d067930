import zlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from asktell_imfwa import IMFWAError, StorageError
from asktell_imfwa.adapters.study import Study, salvage

from ..helpers import contents, evaluate, files, records, write_records

REUSING_FIXTURES = settings(max_examples=60, suppress_health_check=list(HealthCheck))


@pytest.fixture
def journal(folder):
    return folder / "journal.jsonl"


def test_a_cut_at_any_byte_leaves_the_steps_before_it(study, folder, journal):
    after_step = {0: contents(study)}
    for call in (
        lambda: study.ask(2),
        lambda: study.tell([1, 0], [[1, 2, 3], [4, 5, 6]]),
        lambda: study.ask(1),
        lambda: study.fail(2, "no"),
    ):
        call()
        after_step[journal.stat().st_size - 1] = contents(study)  # a record is whole without its line end
    whole = journal.read_bytes()
    first_ask = whole.index(b'"op":"ask"')
    for size in (*range(0, first_ask, 11), *range(first_ask, len(whole))):
        journal.write_bytes(whole[:size])
        assert contents(Study.open(folder)) == after_step[max(end for end in after_step if end <= size)]
        assert journal.stat().st_size == size


@pytest.mark.parametrize("filling", [b"", b"\0" * 5000], ids=["cut", "zeros"])
def test_a_writer_goes_on_from_a_cut_at_any_byte_of_the_last_step(study, folder, journal, caplog, filling):
    study.ask(2)
    start = journal.stat().st_size
    study.tell([0], [[1, 2, 3]])
    whole = journal.read_bytes()
    for size in range(start, len(whole) + 1):
        journal.write_bytes(whole[:size] + filling)
        caplog.clear()
        Study.open(folder).tell([0, 1], [[1, 2, 3], [4, 5, 6]])
        assert ("torn tail" in caplog.text) == bool(filling or start < size < len(whole) - 1)
        assert [record["id"] for record in records(folder)[-2:]] == [0, 1]
        assert Study.open(folder).history().f.tolist() == [[1, 2], [4, 5]]


def test_what_is_cut_off_is_kept(used, folder, journal):
    with journal.open("ab") as file:
        file.write(b'{"n":99,"op":"te\0\0\0')
    used.ask(1)
    assert (folder / "torn.txt").read_bytes() == b'{"n":99,"op":"te\n'


def test_zeros_inside_the_last_write_are_a_torn_tail(study, folder, journal):
    study.ask(1)
    before, start = contents(study), journal.stat().st_size
    study.ask(3)
    whole = journal.read_bytes()
    journal.write_bytes(whole[: start + 30] + bytes(len(whole) - start - 70) + whole[-40:])
    assert contents(Study.open(folder)) == before


@pytest.mark.parametrize(
    "resave",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: data.rstrip(),
        lambda data: data + b"\n\n",
    ],
    ids=["crlf", "mark", "no last line end", "blank lines"],
)
def test_a_journal_survives_an_editor(used, folder, journal, resave):
    before = used.to_bytes()
    journal.write_bytes(resave(journal.read_bytes()))
    assert Study.open(folder).to_bytes() == before
    evaluate(used, 4)
    assert Study.open(folder).to_bytes() == used.to_bytes()


def test_a_changed_byte_is_reported_with_its_line_although_a_checkpoint_covers_it(study, folder, journal):
    evaluate(study, 60)
    lines = journal.read_bytes().splitlines(keepends=True)
    for number in (1, 2, 30, len(lines)):
        spoilt = lines.copy()
        spoilt[number - 1] = spoilt[number - 1].replace(b'"op"', b'"oq"')
        journal.write_bytes(b"".join(spoilt))
        before = files(folder)
        with pytest.raises(StorageError, match=rf"damaged at line {number}: .*imfwa salvage"):
            Study.open(folder)
        assert files(folder) == before


@pytest.mark.parametrize(
    ("spoil", "line"),
    [
        (lambda lines: lines[:9] + lines[10:], 10),
        (lambda lines: lines[:10] + lines[9:], 11),
        (lambda lines: [*lines[:9], lines[10], lines[9], *lines[11:]], 10),
        (lambda lines: [*lines[:9], bytes(300), *lines[11:]], 10),
        (lambda lines: [b"somebody else's file"], 1),
        (lambda lines: [*lines[:9], b"\n" * 10**6, *lines[9:]], 1009),
    ],
    ids=["missing", "repeated", "swapped", "zeros", "foreign", "endless blanks"],
)
def test_other_damage_is_reported(used, folder, journal, spoil, line):
    journal.write_bytes(b"".join(spoil(journal.read_bytes().splitlines(keepends=True))))
    with pytest.raises(StorageError, match=f"damaged at line ({line}|{line + 1}):"):
        Study.open(folder)


def test_a_writer_never_appends_to_damage(used, journal):
    with journal.open("ab") as file:
        file.write(b'{"n":1}\n{"n":2}\n')
    before = journal.read_bytes()
    with pytest.raises(StorageError, match="damaged"):
        used.ask(1)
    assert journal.read_bytes() == before


def test_a_newer_version_is_refused_and_left_alone(used, folder, journal):
    journal.write_bytes(journal.read_bytes().replace(b'"version":3', b'"version":4'))
    before = files(folder)
    for call in (Study.open, salvage):
        with pytest.raises(StorageError, match=r"format version 4, which is newer .* upgrade"):
            call(folder)
    assert files(folder) == before


def test_a_journal_beyond_the_limit_is_refused_unread(used, folder, journal, monkeypatch):
    monkeypatch.setattr("asktell_imfwa.adapters.study.storage.journal.MAX_JOURNAL_BYTES", 1000)
    with pytest.raises(StorageError, match="the limit is 1,000"):
        Study.open(folder)


def test_deep_nesting_under_a_sound_checksum_is_damage(study, folder, journal):
    study.ask(1)
    body = b'{"n":6,"op":"run","setup":' + b"[" * 100_000 + b"]" * 100_000
    journal.write_bytes(journal.read_bytes() + body + b',"crc":"%08x"}\n' % zlib.crc32(body))
    with pytest.raises(StorageError, match="damaged at line 6"):
        Study.open(folder)


@pytest.fixture
def sound(used, journal):
    return journal.read_bytes(), used.history()


@REUSING_FIXTURES
@given(place=st.floats(0, 1), removed=st.integers(0, 400), inserted=st.binary(max_size=40))
def test_any_bytes_give_true_values_or_our_error(sound, folder, journal, place, removed, inserted):
    whole, truth = sound
    at = int(place * len(whole))
    journal.write_bytes(whole[:at] + inserted + whole[at + removed :])
    try:
        history = Study.open(folder).history()
    except StorageError:
        salvage(folder)
        history = Study.open(folder).history()
    rows = truth.ids.searchsorted(history.ids)
    assert history.x.tolist() == truth.x[rows].tolist()
    uncorrected = (history.status == "told") & (history.ids != 14)
    assert history.f[uncorrected].tolist() == truth.f[rows][uncorrected].tolist()


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-1, 30)
    | st.floats()
    | st.sampled_from(["ask", "tell", "start", "nan"]),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["seed", "loss", "a"]), inner)
    ),
    max_leaves=5,
)


@pytest.fixture
def sound_records(used, folder):
    return records(folder)


@REUSING_FIXTURES
@given(data=st.data(), value=JSON)
def test_any_record_under_a_sound_checksum_gives_a_study_or_our_error(sound_records, folder, data, value):
    changed = [dict(record) for record in sound_records]
    record = data.draw(st.sampled_from(changed[:5] + changed[-22:]))
    record[data.draw(st.sampled_from([*record, "held", "extras", "wanted"]))] = value
    write_records(folder, changed)
    try:
        study = Study.open(folder)
    except IMFWAError as error:
        if "newer" in str(error):
            return
        salvage(folder)
        study = Study.open(folder)
    assert len(study.history()) == sum(study.counts.values())


def test_timings_are_of_whole_steps_and_never_from_a_changed_line(study, folder, journal):
    study.ask(3)
    study.tell([0], [[1, 2, 3]], extras=[{"time": 5, "worker": 1}])
    study.tell([1], [[1, 2, 3]])
    study.tell([2], [[1, 2, 3]])
    timed = [{**r, "worker": 0, "time": [1.0, 2.0]} for r in records(folder)[-2:]]
    write_records(folder, [*records(folder)[:-2], timed[0], {**timed[1], "more": "step"}])
    reader = Study.open(folder)
    assert reader.timings() == [(1, 0, 1.0, 2.0)]

    journal.write_bytes(journal.read_bytes().replace(b"[1.0,2.0]", b"[1.0,3.0]", 1))
    with pytest.raises(StorageError, match="damaged"):
        reader.timings()
