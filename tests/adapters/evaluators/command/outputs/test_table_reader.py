# ruff: noqa: C408 (keywords read more like study.toml)
import math
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa.adapters.evaluators.command.outputs import text_file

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
BROKEN = "Results\nt y\n1 4\n2 5\n*WARNING: too large,\n so it is cut back\n3 9\nDone\n"
PAGES = "Sweep\nIndex  v\n-----\n0 9\n1 2\n\f\nIndex  v\n-----\n2 3\n3 4\n\f\nIndex  v\n-----\n4 5\n\nDone\n"


@pytest.fixture(scope="module")
def read(read_all):
    return lambda content, ignore=(), **entry: read_all(content, read={"y": entry}, ignore=ignore)["y"]


@pytest.mark.parametrize(
    ("text", "settings", "value"),
    [
        (POLAR, dict(column="CL", where="alpha == 5"), 0.8089),
        (POLAR, dict(column="CD", where="c1 == angle"), 0.00905),
        (POLAR, dict(column=2, where="alpha == cl"), 0.7146),
        (POLAR, dict(column=1, where="alpha <= angle and CL < 0", after="alpha  CL", rows=3), 6.333),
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
        ("*****\n    y\n*****\n  1.0\n*****\n", dict(column=1), 1),
        (POLAR, dict(column="ALPHA", take="all"), [4, 5, 6.333]),
        (POLAR, dict(column=1, take="all", where="CL < 0"), [6.333]),
        ("t y\n0 0\n1 1\n2 2\n", dict(column=2, where="t > 0.5", take="first"), 1),
        ("t y\n0.0 0\n0.1 1\n0.2 2\n", dict(column=2, where="t >= 0.14", take="first"), 2),
        ("t,y\n0,1.0\n1,9.0\n2,3.5", dict(column="y", take="last"), 3.5),
        ("t,y\n1,9.0\n,\n\n2,3.0\n", dict(column=2, take="max"), 9),
        ("n x y\n1 1 1\n2 3 3\nTOTAL 4 4\n", dict(column=2, take="max"), 3),
        ("t,y\r\r\n0,9\r\r\n1,3\r\r\n", dict(column="y", take="max"), 9),
        ("t,ok,y\n,a,9\n1,a,3\nnan,a,4\n", dict(column="y", take="sum"), 16),
        ("t y z\n1 1 1\nN/A 9 1\n2 3 1\n", dict(column=2, take="max"), 9),
        ("# t\t(fx fy)\t(mx my)\n1\t(2 3)\t(4 5)\n", dict(column="mx"), 4),
        ("1 ((2 3) (4 5))\n", dict(column=5), 5),
        *(
            (f"f z y\n1 {z} 7\n", dict(column="y"), 7)
            for z in ("0.2-0.5i", "1 + 2i", "(1+2j)", "( 1.0, 2.0)")
        ),
        ("Index  v(1)     y\n0\t1.0,\t-2.0\t7\t\n", dict(column="y"), 7),
        ("t y\n1 9 mW\n2 3 mW\n", dict(column="y", take="max"), 9),
        ("time temp\ns K\n1 2\n", dict(column="temp"), 2),
        ("Nodal stress results\n\n N  DISP  STRESS\n 1   0.2     120\n", dict(column="stress"), 120),
        ("Step 1\n1 1\n\nStep 1.5\n1 2\n\nStep 10\n1 3\n", dict(after="Step 1", column=2, take="max"), 1),
        ("Mass\n3.5 kg\nCost\n4.5 kg\n", dict(after="Mass", column=1), 3.5),
        ("t y\n1 9\nWarning: slow\n2 3\n", dict(column="y", take="last"), 3),
        ("A\nn y\n1 9\n2 3\n\nB\nn y\n1 99\n", dict(after="A", column="y", take="max"), 9),
        *(
            (BROKEN, dict(after="Results", column="y", take="max", **keys), value)
            for keys, value in [
                (dict(before="so it"), 5),
                (dict(before="Done"), 9),
                (dict(rows=2), 5),
                (dict(rows=3), 9),
                (dict(ignore=["WARNING", "cut back"]), 9),
            ]
        ),
        ("S\nn y\n1 9\n\fPAGE 2\nS\nn y\n2 3\n", dict(after="S", column="y", take="max"), 9),
        ("S\n1 99\nEnd\nS\n2 9\nS\n3 3\nEnd\n", dict(after="S", before="End", column=2, take="max"), 9),
        ("LOADS\n1 2\nDEAD LOADS\n1 3\n", dict(after="LOADS", before="DEAD LOADS", column=2), 2),
        ("1e16\n1\n-1e16\n", dict(column=1, take="sum"), 1),
    ],
)
def test_the_number_is_found(read, text, settings, value):
    reading = read(text, **settings)
    assert reading.failure is None
    assert reading.value == pytest.approx(value, rel=1e-12, abs=0)
    assert reading.lines[0].strip() in text


@pytest.mark.parametrize(
    ("text", "settings", "complaint", "shown"),
    [
        (POLAR, dict(column="CL"), "has 3 rows, not one", "-0.9019"),
        (POLAR, dict(column="CL", where="alpha == 5.001"), "no row for which alpha == 5.001", "6.333"),
        (POLAR, dict(column="CDp"), "no column 'CDp' (did you mean 'CD'?)", "alpha"),
        (POLAR, dict(column=2, where="alfa == 5"), "did you mean 'alpha'", "alpha"),
        (POLAR, dict(column=4), "has 3 columns, so no column 4", "4.000"),
        (POLAR, dict(column=2, after="ALPHA"), "no line holds 'ALPHA' (did you mean 'alpha'?)", "6.333"),
        (POLAR, dict(column=2, take="max", rows=4), "has 3 rows, and should have 4", "6.333"),
        (POLAR.partition("   4.000")[0], dict(column=2), "has no rows", "------"),
        (POLAR + "\n   alpha    CL        CD\n", dict(column=2, take="max"), "header comes again", "alpha"),
        (POLAR + "   7.000   0.99\n", dict(column=2, take="max"), "unfinished", "0.99"),
        (POLAR + "forrtl: severe (174)\n", dict(column=2, take="max"), "trouble", "forrtl"),
        (STRESSES + " stresses\n\n", dict(after="stresses", column=1), "has no rows", "stresses"),
        (PATTERN, dict(column="REAL", take="max"), "above the columns 5, 6", "THETA"),
        (PATTERN, dict(column=5, take="max"), "uneven", "-999.99"),
        (" u (vx,vy,vz) for set TIP\n\n 7 1.0 2.0 3.0\n", dict(column="vy"), "choose by number", "vx"),
        ("x y\n1 2 3\n", dict(column="y"), "choose by number", "x y"),
        ("t y\n1 2\n2 *****\n", dict(column="y", take="max"), "overflowed", "*****"),
        ("t y\n1 2\n***** 3\n3 1\n", dict(column="t", take="max"), "overflowed", "*****"),
        ("y\n  1.0\n*****\n  3.0\n", dict(after="y", column=1, take="max"), "overflowed", "*****"),
        ("y\n  1.0\n*****\n  3.0\n", dict(column=1, take="max"), "may end above", "*****"),
        ("t y\n  1.0  2.0\n **** ****\n", dict(column=2, take="last"), "overflowed", "****"),
        ("t y\n1 2\nWARNING: hot\nERROR: Lost atoms\n", dict(column=2), "trouble", "Lost"),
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
        (BROKEN, dict(after="Results", column=2, take="max"), "5.0 with 2 rows, and 9.0 with 3", "WARNING"),
        (BROKEN, dict(after="Results", before="End", column=2), "no line holds 'End'", "Done"),
        (BROKEN + "Results\n1 2\n", dict(after="Results", before="Done", column=2), "no later line", "1 2"),
        ("t y\n1 9\nWarning: slow\n2 3\n", dict(after="t y", column=2), "`before`", "Warning"),
        ("t y\n1 9.0\n\n2 3.0\n", dict(column=2, take="max"), "`before`", "2 3.0"),
        ("n x y\n1 9 1\nn x y\n\n0  SUBCASE 1\n", dict(column=3), "has no rows", "SUBCASE"),
        ("n x y\n1 9 1\n\n2024 10 17\n", dict(column=2, take="max"), "may end above", "2024"),
        ("t,y\n#DIV/0!,9.0\n2,3.0\n", dict(column=2, take="max"), "may be a row", "9.0"),
        ("n x y\n1 1 1\nN2 9 9\n", dict(column=2, take="max"), "may be a row", "N2"),
        ("S\nn y\n1 9\nS\nn y\n2 3\n", dict(after="S", column=2, take="max"), "3.0 with 1 row", "2 3"),
        ("S\n1 1\n2 2\nT\n1 9\nEnd\n", dict(after="S", before="End", column=2), "another table", "T"),
        ("S\n1 1 1\nbad 9 9\n3 3 3\nEnd\n", dict(after="S", before="End", column=2), "may be a row", "bad"),
        ("LOADS\n1 2\nDEAD LOADS\n1 3\n", dict(after="LOADS", column=2), "either of two lines", "DEAD"),
        ("UNBALANCED\n1 2\n", dict(after="BALANCED", column=2), "no line holds", "1 2"),
        ("t y\n1 2\n\n3 files written\n", dict(column=1), "has no rows", "3 files"),
        ("t y\n1 2\nWarning: loose nodes\n7 8 9\n", dict(column=1), "numbers of a warning", "7 8 9"),
        ("Nodal stress results\n 1  0.2  120\n", dict(column="stress"), "choose by number", "Nodal"),
        ("t  y\n1  2\n", dict(column="T"), "no column 'T'", "t  y"),
        ("t y\n0 0\n2 2\n", dict(column=2, where="t == 2.4"), "has no row", "2 2"),
        (" t  y\n** **\n 2  3\n", dict(column=2, take="max"), "overflowed", "**"),
        ("y\n*****\n3.0\n", dict(after="y", column=1), "overflowed", "*****"),
        ("Index  v(1)\n0\t1.0,\t-2.0\t\n", dict(column="v(1)"), "choose by number", "-2.0"),
        ("1 0.2-0.5i\n", dict(column=2), "complex", "0.5i"),
        ("t y\n1 900 mW\n2 1.2 W\n", dict(column="y", take="max"), "both 'W' and 'mW'", "900"),
        ("r =\n\n   1.0e+03 *\n\n  0.1  1.2\n", dict(column=2), "scaled", "1.0e+03"),
        (" Columns 9 and 10:\n\n  0.1  1.2\n", dict(column=2), "in parts", "Columns"),
        ("t y\n1 1.25E-07\n2 1.25E-0", dict(column=2, take="last"), "cut short", "2 1.25E-0"),
        ("t,y\n1,9.0\n,3.0\n", dict(column="y"), "has 2 rows", ",3.0"),
        ("t y\n1 2\n3 warnings issued\n", dict(column=1, take="last"), "uneven", "3 warnings"),
        (" 1.0 100.0200.0 3.0\n", dict(column=3), "ran together", "100.0200.0"),
        (" 1.0********** 3.0\n", dict(column=3), "ran together", "****"),
        ("t y\n1,5 2,5\n", dict(column=2), "comma", "2,5"),
        ("y\n1,5\n", dict(column=1), "within numbers", "1,5"),
        ("1\t22\t3\n1\t\t3\n", dict(column=2, take="last"), "uneven", "3"),
        ("nothing\n", dict(column=1), "has no rows", "nothing"),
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
        "FORCES\nIN THE GLOBAL SYSTEM\n\nn fx",
        "F O R C E S\n\n   M O M E N T S\n",
    ],
)
def test_a_heading_without_rows_does_not_get_those_of_the_next_table(read, between):
    after = next(word for word in ("forces", "FORCES", "F O R") if word in between)
    reading = read(f"{between}\n1 2\n", after=after, column=2)
    assert "may have no rows" in reading.failure
    assert reading.lines[-1] == "1 2"


@pytest.mark.parametrize(
    "between",
    [
        "FORCES\n\nNODE FX",
        "FORCES\n\nNO  FORCE\n    (N)\n",
        "FORCES\n------\nno force\n------",
        "FORCES\n=== ===\nn   fx\n=== ===",
        "--- FORCES ---\n\n -- NODE --  -- LOAD --\n n  x",
        "FORCES\n\nMACH = 0.3\n\nn fx",
    ],
)
def test_settings_and_names_may_stand_between_a_heading_and_its_rows(read, between):
    assert read(f"{between}\n1 2\n", after="FORCES", column=2).value == 2


def test_with_before_a_subtitle_may_stand_there_too(read):
    assert (
        read("FORCES\nIN THE GLOBAL SYSTEM\n\n1 2\nEND\n", after="FORCES", before="END", column=2).value == 2
    )


def test_a_file_that_is_cut_anywhere_in_its_table_gives_no_number(read):
    for end in range(POLAR.index("alpha"), len(POLAR) - 1):
        assert read(POLAR[:end], after="alpha", column="CD", take="max", rows=3).failure, end


def test_a_list_has_a_limit(read):
    assert "more than 100,000 numbers" in read("1\n" * 100_001, column=1, take="all").failure


@pytest.mark.parametrize("take", ["min", "max", "max_abs", "mean", "sum"])
@pytest.mark.parametrize("rows", ["NaN 1\n2 2\n", "1 1\n-nan 2\n3 3\n"])
def test_a_nan_is_never_skipped(read, take, rows):
    assert math.isnan(read(f"t y\n{rows}", column=1, take=take).value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("after", [None, "Напряжения"])
def test_blocks_may_end_anywhere_in_any_encoding(read, monkeypatch, encoding, line_end, after):
    lines = ["9 9 9", "Напряжения", "", "узел сила", *(f"{i} {2 * i}" for i in range(40)), "", "конец"]
    for size in range(200, 232, 4):
        monkeypatch.setattr(text_file, "_BLOCK", size)
        reading = read(line_end.join(lines).encode(encoding), after=after, column="сила", take="sum")
        assert (reading.failure, reading.value) == (None, 1560)


def test_only_the_columns_that_are_used_are_held(read, monkeypatch):
    monkeypatch.setattr(text_file, "_BLOCK", 4096)
    data = b"t y\n" + b"".join(b"%2000d 1\n" % i for i in range(2000))
    read("t y\n1 1\n", column="y")
    tracemalloc.start()
    reading = read(data, column="y", take="sum")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reading.value == 2000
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
