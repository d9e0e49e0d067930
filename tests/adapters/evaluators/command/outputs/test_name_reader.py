import json
import math
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa import InputError
from asktell_imfwa.adapters.evaluators.protocol import EvaluationError


@pytest.fixture(scope="module")
def read(read_all):
    def read(content, names=("loss",), **patterns):
        found = read_all(content, names, patterns=patterns)
        if failures := [found[name].failure for name in names if found[name].failure]:
            raise EvaluationError(failures[0])
        return {name: reading.value for name, reading in found.items() if not reading.failure}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "loss = 1.5",
        "loss: 1.5\r\n",
        "  loss \t 1.5\n",
        "LOSS=+1.5;",
        "loss = 9\nloss 1.5",
        "loss = *****\nloss = 1.5",
        "loss = 9\rloss = 1.5\r",
        "loss = 1.5 dB",
        "loss = 1.5 1/s",
        "loss = 1.5.",
        "loss = 1.5 +/- 0.1",
        "loss = 1.5 at= 2.0e-3",
        "step=3, gain = 2 dB, loss=1.5,time=4",
        "\x1b[32mloss\x1b[0m = \x1b[1m1.5\x1b[0m",
        "loss = np.float64(1.5)",
        "loss = 1.5\nLoss = 9",
        "loss = 1.5\nlosses = 9\nloss2 = 9\nloss 2 = 9\nloss_max 9\ninsertion loss = 9\n# loss = 9",
        "loss = 1.5\nloss has converged after 9 steps\nINFO: return loss = 9",
        '{"loss": 1.5}',
        '{"loss": "1.5"}',
        'banner\n{\n  "loss": 1.5\n}\nbye',
        '{"loss": 9}\n{"loss": 1.5}\n',
        '{"loss": 9}\nloss = 1.5',
        'loss = 9\nresult: {"loss": 1.5}',
        '{"results": {"loss": 1.5}}',
        '{\n "loss": 0.15D+01,\n}',
        "{'loss': 1.5}",
        "working\n[1.5]\n",
        "loss 9 dB\nloss 1.5 dB",
        "loss: 9\nloss: 1.5 dB",
        "loss = 9\nloss = 1.5 after 3 steps",
        "loss 1.5 furlongs",
        "loss: 1.5 N m",
        "loss = 1.5 (2 steps)",
        "loss = 9\nsolver=cg loss=1.5",
        "loss = 9\nstatus = ok, gain = nan, loss = 1.5",
    ],
)
def test_the_last_occurrence_is_read(read, text):
    assert read(text) == {"loss": 1.5}


@pytest.mark.parametrize(
    ("text", "value"),
    [("1.0D+05", 1e5), ("0.14-270", 0.14e-270), ("-.5+100", -0.5e100), ("2.", 2), ("1q2", 100), ("−3", -3)],
)
def test_fortrans_numbers_are_read(read, text, value):
    assert read(f"loss = {text}") == read(f"L({text})", loss=r"L\((.*)\)") == {"loss": value}


@pytest.mark.parametrize(
    "last",
    [
        *(f"loss = {value}" for value in ("*****", "", "diverged", "1,5", "1 234.5", "10k", "1.0E", "1_0")),
        *(
            f"loss = {value}"
            for value in ("2024-101", "1.0 E+05", "1.2 x 10^3", "1.0 + 2.0j", "-1.#IND", "1, 2")
        ),
        *(f"loss = {value}" for value in ("2 -> 1.5", "2 * 0.75", "2^3", "3 to 5", "1 1/2", "1.0 + j2.0")),
        "loss 2 elements",
        "loss 0.3 percent of the mesh is poor",
        "loss: 0.3 percent of the mesh is poor",
        '{"limits": {"loss": 2}}',
        "loss *****",
        "loss N/A",
        '{"loss": null}',
        '{"loss": true}',
        '{"loss": 1,5}',
        '{"loss": 1.2',
        '{"a": {"loss": 1}, "b": {"loss": 2}}',
        '{\n "loss": 1,,\n "limits": {"loss": 2}\n}',
    ],
)
def test_an_unreadable_last_occurrence_is_a_failure_and_no_earlier_one_stands_in(read, last):
    with pytest.raises(EvaluationError, match=r"the last 'loss' in stdout\.txt"):
        read(f"loss = 9\n{last}")


@pytest.mark.parametrize(
    "text", ["loss 2 elements were skipped", "loss = 9\nloss 2 after all steps", "loss: 9\nloss: 2 in all"]
)
def test_a_sentence_is_no_answer_until_a_pattern_says_so(read, text):
    with pytest.raises(EvaluationError, match="pattern"):
        read(text)
    assert read(text, loss=r"^loss:? (\S+) \w") == {"loss": 2}


def test_a_sentence_can_be_ignored(read_all):
    assert read_all("y = 9\ny 2 elements were skipped", ignore="were skipped")["y"].value == 9


@pytest.mark.parametrize(("name", "printed"), [("T", "t"), ("re", "Re"), ("T_max", "t_max")])
def test_case_matters_in_a_symbol(read, name, printed):
    with pytest.raises(EvaluationError, match="is missing"):
        read(f"{printed} = 1", [name])


@pytest.mark.parametrize(
    "text",
    ['{"T": [1, 2.5e0, -3]}', '{\n "T": [\n  1,\n  2.5,\n  -3\n ]\n}', "T = [1, 2.5, -3] K", "[1, 2.5, -3]"],
)
def test_a_json_array_of_numbers_is_a_list_of_floats(read, text):
    assert repr(read(text, ["T"])) == "{'T': [1.0, 2.5, -3.0]}"


def test_a_list_has_only_numbers_and_a_limit(read):
    assert len(read(json.dumps({"loss": [0.5] * 100_000}, indent=1))["loss"]) == 100_000
    with pytest.raises(EvaluationError, match="more than 100,000 numbers"):
        read(json.dumps({"loss": [0] * 100_001}))
    with pytest.raises(EvaluationError, match="is no number: null"):
        read('{"loss": [1, null]}')


@pytest.mark.parametrize("name", ["d2", "E1", "x10", "e5_max", "D3x", "3dB"])
@pytest.mark.parametrize("line", ["d1=0.5, {}=0.7", "d1 = 0.5 {} = 0.7", "d1: 0.5; {}: 0.7"])
def test_the_next_name_is_no_part_of_a_number(read, name, line):
    assert read(line.format(name), ["d1", name]) == {"d1": 0.5, name: 0.7}


def test_nan_is_read_as_such(read):
    assert math.isnan(read("loss = 1\nloss -NaN")["loss"])


def test_a_missing_output_is_named(read):
    with pytest.raises(EvaluationError, match="'gain' is missing"):
        read("loss = 1", ["loss", "gain"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_is_read(read, encoding):
    assert read("Wärme = 2\r\nv(out) = 3\r\n".encode(encoding), ["Wärme", "v(out)"]) == {
        "Wärme": 2,
        "v(out)": 3,
    }


def test_other_keys_of_the_json_are_extras(read):
    text = '{"loss": 1, "limits": {"loss": 2}, "solver": "cg"}'
    assert read(text) == {"loss": 1, "limits": {"loss": 2}, "solver": "cg"}


def test_patterns_mix_with_plain_outputs_and_give_extras(read):
    text = "S21 is\r\n 4\r\nS21 is\r\n 5\r\ngain: 2\r\ntook 7 s"
    found = read(text, ["loss", "gain"], loss=r"^S21 is\n (\S+)$", seconds=r"took (\d+)", mesh=r"mesh (\w+)")
    assert found == {"loss": 5, "gain": 2, "seconds": 7}


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("L 1.0D+05", r"L ([\d.]+)"),
        ("L 1,5", r"L (\d+)"),
        ("L is 12.5", r"L.*([\d.]+)"),
        ("L is -12.5", r"L\D+([\d.]+)"),
        ("1.5e-03 dB", r"([\d.]+) dB"),
    ],
)
def test_a_pattern_that_cuts_a_number_short_is_a_failure(read, text, pattern):
    with pytest.raises(EvaluationError, match="cut short"):
        read(text, loss=pattern)


def test_a_misspelt_pattern_name_is_refused(read):
    with pytest.raises(InputError, match="did you mean 'loss'"):
        read("", los="(1)")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_huge_log_is_read_in_pieces(read, encoding):
    data = ("loss = 9\nloss = 1\n" + ("." * 999 + "\n") * 20_000 + "gain = 2").encode(encoding)
    read("loss = 1")
    tracemalloc.start()
    found = read(data, ["loss", "gain"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == {"loss": 1, "gain": 2}
    assert peak < len(data) / 4


def test_a_huge_json_object_is_read_whole(read):
    assert read('{"loss": 1, "field": "' + "0" * 5_000_000 + '"}')["loss"] == 1


@given(st.floats(allow_nan=False), st.sampled_from(["loss = {!r}", "loss {:.17E}", '{{"loss": {!r}}}']))
def test_no_digit_is_lost(read, value, form):
    assert read(form.format(value)) == {"loss": value}


@given(
    st.lists(st.sampled_from([b"loss", b'"loss"', *(bytes([c]) for c in b'{}[]":=,. \n1e-')]) | st.binary())
)
def test_any_bytes_give_a_number_or_a_failure(read, pieces):
    try:
        assert isinstance(read(b"".join(pieces))["loss"], float | list)
    except EvaluationError as failure:
        assert "loss" in failure.cause
