from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.adapters.evaluators.command.folders import Folders


class RunInMemory:
    tolerance = 0.005

    def __init__(self, optimizer):
        self.history, self.result = optimizer.history, optimizer.result


def test_folders_near_the_front_stay_until_the_search_is_over(tmp_path):
    optimizer = IMFWA(
        Problem(variables={"a": [0, 1]}, objectives={"loss": "min", "gain": "max"}), variant="paper"
    )
    front, near, far = [[0, 0], [50, 50], [100, 100]], [50.5, 49.5], [52, 48]
    optimizer.add([[0.1], [0.2], [0.3], [0.4], [0.5]], [*front, near, far])
    for spark_id in range(5):
        (tmp_path / str(spark_id)).mkdir()
    folders = Folders(tmp_path, "best", RunInMemory(optimizer))
    for finished, kept in [(False, "0123"), (True, "012")]:
        folders.tidy(finished)
        assert {path.name for path in tmp_path.iterdir()} == set(kept)
