"""A value reaches the program as it is, or the command is refused."""

import subprocess
import sys
from pathlib import Path

import pytest

from asktell_imfwa import InputError
from asktell_imfwa.adapters.evaluators.command.arguments import CommandLine
from asktell_imfwa.adapters.evaluators.command.steps import Invocation, _with_full_path

VALUE = 'it\'s  "mild" $(steel) * &'
SAMPLES = {"k": ["plain", VALUE], "x": [0.5]}


@pytest.mark.parametrize(
    "before",
    [
        "",
        "# don't\n",
        ': a#b "#" \'"\' # "\n',
        ': `: "\'"` ${HOME} $((1 << 2)) \\\' "<<";',
        ": \"$( (:); : ')' )\";",
        "case a in a) :;; esac;",
    ],
)
@pytest.mark.parametrize("word", ["{{k}}", '"{{k}}"', "'{{k}}'", '"$(printf %s {{k}})"'])
def test_the_shell_reads_a_value_as_it_is(before, word):
    call = CommandLine(f"{before} printf %s {word} # {{{{k}}}}", True, SAMPLES).fill({"k": VALUE}, None)
    assert subprocess.check_output(call.arguments, shell=True, env=call.environment, text=True) == VALUE


@pytest.mark.parametrize(
    "line",
    [
        "cat <<END\n{{k}}\nEND",
        "cat <<END\n{{x:10.3E}}\nEND",
        "echo `echo {{k}}`",
        "echo ${A:-{{k}}}",
        "echo $(( {{k}} ))",
        "echo \\{{k}}",
        'echo "$(case a in a) echo {{k}};; esac)"',
    ],
)
def test_a_place_whose_quoting_is_in_doubt_takes_only_harmless_values(line):
    with pytest.raises(InputError, match="pass it in env"):
        CommandLine(line, True, SAMPLES)
    call = CommandLine(line.replace(":10.3E", ""), True, {"k": ["plain"], "x": [0.5]}).fill(
        {"k": "plain", "x": 0.5}, None
    )
    assert not call.environment


def test_a_batch_file_on_windows_gets_no_value_that_its_shell_would_run(monkeypatch):
    line = CommandLine(["solve", "{{k}}"], False, SAMPLES)
    monkeypatch.setattr(sys, "platform", "win32")
    assert line.fill({"k": VALUE}, "solve.exe").arguments == ["solve.exe", VALUE]
    assert line.fill({"k": "mild steel"}, "solve.BAT").arguments == ["solve.BAT", "mild steel"]
    with pytest.raises(InputError, match="batch file"):
        line.fill({"k": VALUE}, "solve.BAT")


def test_windows_gets_the_programs_full_path(tmp_path):
    (tmp_path / "solver.exe").touch(0o755)
    on_the_path = Invocation(["solver", "a"], {"PATH": str(tmp_path)})
    assert _with_full_path(on_the_path, Path("folder")) == [str(tmp_path / "solver.exe"), "a"]
    assert _with_full_path(Invocation(["./model"]), tmp_path) == [str(tmp_path / "model")]
