# ruff: noqa: C408 (keywords read more like study.toml)
import math
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa.adapters.evaluators.command.outputs import files
from asktell_imfwa.adapters.evaluators.command.outputs.table_reader import read_table
from asktell_imfwa.adapters.evaluators.command.settings import ReadSettings

POLAR = """\
 1 1 Reynolds number fixed          Mach number fixed

   alpha    CL        CD
  ------ -------- ---------
   4.000   0.7146   0.00694
   5.000   0.8089   0.00774
   6.333  -0.9019   0.00905
"""
STRESSES = """\
 stresses (elem, integ.pnt.,sxx,syy) for set A and time  0.5000000E+00

         1   1  9.000000E+02  9.000000E+02

 stresses (elem, integ.pnt.,sxx,syy) for set A and time  0.1000000E+01

         1   1  3.818190E+00  4.718406E+00
         1   2 -1.248864E+01  2.423027E+00

 total volume for set A and time  0.1000000E+01

        1.738516E+05
"""
PATTERN = """\
      ---------- RADIATION PATTERNS -----------

 ---- ANGLES -----     - GAINS -
  THETA      PHI       TOTAL  SENSE      REAL      REAL
 DEGREES   DEGREES        DB
   90.00      0.00      7.89 LINEAR    180.00    -80.98
   90.00     90.00   -999.99             0.00      0.00
   90.00    180.00    -24.66 LINEAR    -15.65    164.35

  TOTAL RUN TIME: 0 msec"""
GNUCAP = """\
#Freq       vm(2)
 316.23     0.98083
 1.K        0.84673
 3.1623K    0.44956
"""
PAGES = "Sweep\nIndex  v\n-----\n0 9\n1 2\n\f\nIndex  v\n-----\n2 3\n3 4\n\f\nIndex  v\n-----\n4 5\n\nDone\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "out.txt"

    def read(content, **settings):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table("y", ReadSettings(**settings), path, {"angle": 19 / 3, "alpha": 4, "cl": 4})

    return read


@pytest.mark.parametrize(
    ("text", "settings", "value"),
    [
        (POLAR, dict(column="CL", where="alpha == 5"), 0.8089),
        (POLAR, dict(column="cd", where="c1 == angle"), 0.00905),
        (POLAR, dict(column=2, where="alpha == cl"), 0.7146),
        (POLAR, dict(column=1, where="alpha <= 6.3329 and CL < 0", after="alpha  CL", rows=3), 6.333),
        *(
            (POLAR, dict(column="CL", take=take), value)
            for take, value in dict(
                first=0.7146, last=-0.9019, min=-0.9019, max=0.8089, max_abs=0.9019, sum=0.6216, mean=0.2072
            ).items()
        ),
        (STRESSES, dict(after="stresses", column=3, take="max_abs"), 12.48864),
        (STRESSES, dict(after="stresses", column="syy", take="max"), 4.718406),
        (STRESSES, dict(column=1), 173851.6),
        (PATTERN, dict(after="RADIATION", column="TOTAL", where="PHI == 180"), -24.66),
        (PATTERN, dict(column="TOTAL", take="min"), -999.99),
        (" 1.0E+00-2.0E-01-3.0D+00\n", dict(column=2), -0.2),
        (" 1.0E+002.0E-01 3.0\n", dict(column=2), 0.2),
        ("  12-0.5000-0.14-270 7\n", dict(column=3), -0.14e-270),
        ("# t (s)  lift [N]\n1 2\n", dict(column="lift"), 2),
        ("  angle of attack   lift force\n              1.0          2.0\n", dict(column="lift force"), 2),
        ("        x     y\n  1   2.0   3.0\n", dict(column="y"), 3),
        ('t,"a, b",c\n1,,3\n', dict(column="c"), 3),
        ("t;lift force\n1;2.5\n", dict(column="lift force"), 2.5),
        ("| t | y |\n|---|---|\n| 1 | 2 |\n", dict(column="y"), 2),
        ("Index  f  v(1)\n-----\n0\t1e9\t2.5\t\n", dict(column="v(1)"), 2.5),
        ("n kind y\n1 tie 2\n2 strut 3\n", dict(column="y", where="kind == 'strut'"), 3),
        ("t y\n5 1\n5.25 2\n", dict(column="y", where="t == 5.25"), 2),
        ("t y\n0.000E+00 1\n1.000E-05 2\n", dict(column="y", where="t == 1e-5"), 2),
        ("t y\n1 2\n2026-01-05 12:00 done\n", dict(column="y"), 2),
        ("t y\n1 2\nerror = 0.1\n", dict(column="y"), 2),
        ("2 results\n1 5\n", dict(after="results", column=2), 5),
        (GNUCAP, dict(column="vm", take="min"), 0.44956),
        ("2.5% 50%\n1 2\n", dict(column="50%"), 2),
        ("10Hz 20Hz\n1 2\n", dict(column="20Hz"), 2),
        ("t y\n1 2\n1.#INF 3\n", dict(column="y", take="max"), 3),
        *(
            (PAGES, dict(after=after, column="v", take="sum", rows=5), 23)
            for after in (None, "Sweep", "Index")
        ),
        ("node fx\n1 9\n2 8\n\f\nnode fx\n1 2\n2 3\n", dict(column=2, take="max"), 3),
        ("node fx\n1 9\n\f\nnode mx\n2 3\n", dict(column=2), 3),
        ("node fx\n1 9\n\f\nnode mx\n2 3\n", dict(after="fx", column=2), 9),
        ("n\tkind\ty\n1\tcase 2\t3\n", dict(column=3), 3),
        ("n,at,y\n1,2026-01-05 12:00:01,3\n", dict(column="y"), 3),
        ("1,5\n2,7\n", dict(column=2, take="max"), 7),
        ("****\n 1.0\n****\n", dict(column=1), 1),
        ("1e16\n1\n-1e16\n", dict(column=1, take="sum"), 1),
    ],
)
def test_the_number_is_found(read, text, settings, value):
    reading = read(text, **settings)
    assert reading.failure is None
    assert reading.value == pytest.approx(value, rel=1e-12, abs=0)
    assert reading.lines[0] in text


@pytest.mark.parametrize(
    ("text", "settings", "complaint", "shown"),
    [
        (POLAR, dict(column="CL"), "has 3 rows, not one", "0.8089"),
        (POLAR, dict(column="CL", where="alpha == 5.001"), "no row for which alpha == 5.001", "5.000"),
        (POLAR, dict(column="CDp"), "no column 'CDp' (did you mean 'CD'?)", "alpha"),
        (POLAR, dict(column=2, where="alfa == 5"), "did you mean 'alpha'", "alpha"),
        (POLAR, dict(column=4), "has 3 columns, so no column 4", "4.000"),
        (POLAR, dict(column=2, after="ALPHA"), "no line holds 'ALPHA' (did you mean 'alpha'?)", "6.333"),
        (POLAR, dict(column=2, take="max", rows=4), "has 3 rows, and should have 4", "6.333"),
        (POLAR.partition("   4.000")[0], dict(column=2), "has no rows", "------"),
        (POLAR + "\n   alpha    CL        CD\n", dict(column=2, take="max"), "header again", "alpha"),
        (POLAR + "   7.000   0.99\n", dict(column=2, take="max"), "unfinished", "0.99"),
        (POLAR + "forrtl: severe (174)\n", dict(column=2, take="max"), "unfinished", "forrtl"),
        (STRESSES + " stresses\n\n", dict(after="stresses", column=1), "has no rows", "stresses"),
        (PATTERN, dict(column="REAL", take="max"), "above the columns 5, 6", "THETA"),
        (PATTERN, dict(column=5, take="max"), "uneven", "-999.99"),
        (" u (vx,vy,vz) for set TIP\n\n 7 1.0 2.0 3.0\n", dict(column="vy"), "choose by number", "vx"),
        ("x y\n1 2 3\n", dict(column="y"), "choose by number", "x y"),
        ("t y\n1 2\n2 *****\n", dict(column="y", take="max"), "overflowed", "*****"),
        ("t y\n1 2\n***** 3\n3 1\n", dict(column="t", take="max"), "overflowed", "*****"),
        ("y\n  1.0\n*****\n  3.0\n", dict(after="y", column=1, take="max"), "overflowed", "*****"),
        ("y\n  1.0\n*****\n  3.0\n", dict(column=1, take="max"), "broken in two", "*****"),
        ("t y\n  1.0  2.0\n **** ****\n", dict(column=2, take="last"), "overflowed", "****"),
        ("t y\n1 2\nWARNING: hot\nERROR: Lost atoms\n", dict(column=2), "at an error", "Lost"),
        (GNUCAP, dict(column=1, take="max"), "plain numbers", "1.K"),
        (GNUCAP, dict(column=2, where="Freq < 500"), "plain numbers", "1.K"),
        (
            POLAR.lower(),
            dict(column=2, where="angle > 5", take="max"),
            "no column that `where` names",
            "alpha",
        ),
        ("a\tb\tc\n1\t\t3\n", dict(column=2), "no number", "3"),
        ("y\n1,5 kg\n", dict(column=1), "within numbers", "1,5"),
        ("y\n1,234.5\n", dict(column=1), "within numbers", "1,234.5"),
        ("t y\n1 9\nWarning: slow\n2 3\n", dict(column=2, take="max"), "broken in two", "Warning"),
        ("t y\n1 9\nWarning: slow\n2 3\n", dict(after="t y", column=2), "broken in two", "Warning"),
        ("t,y\n1,9.0\n,\n2,3.0\n", dict(column=2, take="max"), "broken in two", "2,3.0"),
        ("t,y\n1,9.0\n,3.0\n", dict(column="y"), "has 2 rows", ",3.0"),
        ("t y z\n1 9 1\nN/A 9 1\n2 3 1\n", dict(column=2, take="max"), "broken in two", "N/A"),
        ("t y\n1 2\n3 warnings issued\n", dict(column=1, take="last"), "uneven", "3 warnings"),
        (" 1.0 100.0200.0 3.0\n", dict(column=3), "ran together", "100.0200.0"),
        (" 1.0********** 3.0\n", dict(column=3), "ran together", "****"),
        ("t y\n1,5 2,5\n", dict(column=2), "comma", "2,5"),
        ("y\n1,5\n", dict(column=1), "within numbers", "1,5"),
        ("1\t22\t3\n1\t\t3\n", dict(column=2, take="last"), "uneven", "3"),
        ("nothing\n", dict(column=1), "no line begins with a number", "nothing"),
    ],
)
def test_a_failure_says_what_was_found_and_shows_the_lines(read, text, settings, complaint, shown):
    reading = read(text, **settings)
    assert reading.value is None
    assert complaint in reading.failure
    assert shown in "\n".join(reading.lines)


@pytest.mark.parametrize(
    "between",
    [
        " forces (fx,fy) for set A and time  0.1E+01\n\n\n total volume for set A and time  0.1E+01\n",
        " ---- forces ----\n\n ------ NODE LOADS ------\n n  x",
        "forces\n node  fx\n ---- ----\n\nmoments\n n  mx",
        "forces\nnode fx\n\nmoments\nnode mx",
        "node forces\n\nnode moments",
        "forces\n======\n\nmoments\n=======\nn mx",
        "Nodal forces:\n\nNodal moments:",
        "forces\n  (none)\nmoments",
        "forces\nNo results were found.\nn mx",
        "FORCES\n\nMOMENTS\n",
        "F O R C E S\n\n   M O M E N T S\n",
    ],
)
def test_a_heading_without_rows_does_not_get_those_of_the_next_table(read, between):
    after = next(word for word in ("forces", "FORCES", "F O R") if word in between)
    reading = read(f"{between}\n1 2\n", after=after, column=2)
    assert "seem to be another table's" in reading.failure
    assert reading.lines[-1] == "1 2"


@pytest.mark.parametrize(
    "between",
    [
        "FORCES\n\nNODE FX",
        "FORCES\n\nNO  FORCE\n    (N)\n",
        "FORCES\n------\nno force\n------",
        "FORCES\nIN THE GLOBAL SYSTEM\n\nn fx\n-- --\n",
        "FORCES\n=== ===\nn   fx\n=== ===",
        "--- FORCES ---\n\n -- NODE --  -- LOAD --\n n  x",
        "=== FORCES ===\n\n--- in newtons ---",
        "FORCES\n\nMACH = 0.3\n\nn fx",
    ],
)
def test_subtitles_and_names_may_stand_between_a_heading_and_its_rows(read, between):
    assert read(f"{between}\n1 2\n", after="FORCES", column=2).value == 2


def test_a_file_that_is_cut_anywhere_in_its_table_gives_no_number(read):
    for end in range(POLAR.index("alpha"), len(POLAR)):
        assert read(POLAR[:end], after="alpha", column="CL", take="max", rows=3).failure
        if POLAR[:end].rpartition("\n")[2]:  # within a line, it shows without `rows`
            assert read(POLAR[:end], after="alpha", column="CL", take="first").failure, end


@pytest.mark.parametrize("take", ["min", "max", "max_abs", "mean", "sum"])
@pytest.mark.parametrize("rows", ["NaN 1\n2 2\n", "1 1\n-nan 2\n3 3\n"])
def test_a_nan_is_never_skipped(read, take, rows):
    assert math.isnan(read(f"t y\n{rows}", column=1, take=take).value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("after", [None, "Напряжения"])
def test_blocks_may_end_anywhere_in_any_encoding(read, monkeypatch, encoding, line_end, after):
    lines = ["9 9", "Напряжения", "", "узел сила", *(f"{i} {2 * i}" for i in range(40)), "", "конец"]
    for size in range(200, 232, 4):
        monkeypatch.setattr(files, "_BLOCK", size)
        reading = read(line_end.join(lines).encode(encoding), after=after, column="сила", take="sum")
        assert (reading.failure, reading.value) == (None, 1560)


def test_a_table_is_never_held_whole(read, monkeypatch):
    monkeypatch.setattr(files, "_BLOCK", 4096)
    data = b"t y\n" + b"".join(b"%200d 1\n" % i for i in range(5000))
    read("t y\n1 1\n", column="y")
    tracemalloc.start()
    reading = read(data, column="y", take="sum")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reading.value == 5000
    assert peak < len(data) / 4


@given(
    st.lists(
        st.sampled_from([b"y", b"nan", b"e999", *(bytes([c]) for c in b'10.,;|"*\t \n\n-e')]) | st.binary()
    ),
    st.sampled_from([dict(column=2, take="sum"), dict(after="y", column="y", where="c1 == 1")]),
)
def test_any_bytes_give_a_number_or_a_failure(read, pieces, settings):
    reading = read(b"".join(pieces), **settings)
    assert isinstance(reading.value, float) != bool(reading.failure)
