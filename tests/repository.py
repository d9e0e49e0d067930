"""The repository's own files, for the tests that hold its structure and run its manual."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CORE = ROOT / "asktell_imfwa"
ADAPTERS = ROOT / "adapters"
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def needs(program, package):
    reason = f"{program} is not installed (apt-get install {package})"
    return pytest.mark.skipif(not shutil.which(program), reason=reason)


def sources(*folders):
    return sorted(path for folder in folders for path in folder.rglob("*.py"))


def package_name(folder):
    """The name under which a folder is installed."""
    parts = folder.relative_to(ROOT).parts
    return ".".join(parts if parts[0] == CORE.name else (CORE.name, *parts))


def module_name(path):
    return f"{package_name(path.parent)}.{path.stem}".removesuffix(".__init__")


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


@dataclass(frozen=True)
class Import:
    place: str
    name: str  # absolute and dotted: `from a import b` is "a.b"
    relative: bool

    def is_within(self, *packages):
        return any(f"{self.name}.".startswith(f"{package}.") for package in packages)


def imports(*folders):
    """Every import in the folders, also those inside functions."""
    for path in sources(*folders):
        for node in nodes(path):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            place = f"{path.relative_to(ROOT)}:{node.lineno}"
            if isinstance(node, ast.Import):
                yield from (Import(place, alias.name, relative=False) for alias in node.names)
            else:
                module = resolve_name("." * node.level + (node.module or ""), package_name(path.parent))
                yield from (Import(place, f"{module}.{alias.name}", node.level > 0) for alias in node.names)


def code_blocks(page, language):
    """The fenced blocks of a Markdown page that are in one language."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", text, flags=re.MULTILINE | re.DOTALL)


def run_python(*arguments, cwd):
    """Run a new interpreter, require that it succeeds, and give what it printed."""
    process = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, capture_output=True, encoding="utf-8", timeout=600
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout
