import pytest

from asktell_imfwa import Problem, Real
from asktell_imfwa.adapters import Command
from asktell_imfwa.adapters.evaluators.command.outputs.layouts import FirstLayouts
from asktell_imfwa.adapters.evaluators.command.prepared_command import PreparedCommand

VALUES = {"angle": 19 / 3, "alpha": 4, "cl": 4, "metal": "steel"}


@pytest.fixture(scope="module")
def read_all(tmp_path_factory):
    """The readings of a program that has printed `content`, in a study with no evaluations yet."""
    folder = tmp_path_factory.mktemp("evaluation")

    def read_all(content, names=("y",), stderr="", values=VALUES, **settings):
        (folder / "stdout.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        (folder / "stderr.txt").write_bytes(stderr.encode())
        problem = Problem(variables={"x": Real(0, 1)}, objectives=dict.fromkeys(names, "min"))
        command = PreparedCommand(Command(["sim", "{{x}}"], **settings).settings, problem, local=False)
        return FirstLayouts().judge(command.read(folder, values))

    return read_all
