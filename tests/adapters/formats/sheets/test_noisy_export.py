from asktell_imfwa import Problem, Real
from asktell_imfwa.adapters.formats.sheets.writing import result_sheet

from ....noisy_result import noisy_result


def test_errors_and_readings_get_columns_that_take_no_name_from_the_user():
    problem = Problem(variables={"A_Error": Real(0, 1)}, objectives={"a": "min"})
    sheet = result_sheet(noisy_result(problem, [[0.5]], [[3]], errors=[[0.25]], measured=[[3.5]]))
    assert [sheet[name] for name in ("A_Error", "a", "imfwa_a_error", "a_measured")] == [
        [0.5],
        [3],
        [0.25],
        [3.5],
    ]
