import io
from pathlib import Path

import pytest

from asktell_imfwa.adapters.cli import main

from .shell import RIG, Finished


@pytest.fixture
def imfwa(tmp_path, monkeypatch, capfdbinary):
    """Runs a command in this process, in an empty folder, and requires its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin="", code=0):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        found = main([str(argument) for argument in arguments])
        finished = Finished(*(stream.decode() for stream in capfdbinary.readouterr()))
        assert found == code, finished
        return finished

    return run


@pytest.fixture
def rig(imfwa):
    """A study whose answers come by sheet."""
    Path("rig").mkdir()
    Path("rig/study.toml").write_text(RIG, encoding="utf-8")
    return Path("rig")
