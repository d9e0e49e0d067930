"""The core is pure, and the adapters see only its public face."""

import ast
import re

import asktell_imfwa

from .repository import ADAPTERS, CORE, ROOT, imports, nodes, sources

WORLDLY_MODULES = {
    "files": "filelock glob mmap os pathlib pickle shelve shutil sqlite3 tempfile",
    "clocks": "datetime sched time timeit",
    "threads": "_thread anyio asyncio concurrent threading trio",
    "processes": "loky multiprocessing psutil signal subprocess",
    "the network": "http socket urllib",
    "unseeded randomness": "random uuid",
}
WORLDLY_CALL = re.compile(r"open|print|input|np\.(load|save|fromfile|memmap)\w*|.*\.tofile")
PUBLIC_MODULES = ("adapters", "answers", "arrays", "benchmarks", "errors", "indicators", "model")


def test_the_core_never_imports_the_adapters():
    assert [found for found in imports(CORE) if found.is_within("asktell_imfwa.adapters", "adapters")] == []


def test_the_core_imports_nothing_that_touches_the_world():
    offences = [
        (found, what)
        for found in imports(CORE)
        for what, modules in WORLDLY_MODULES.items()
        if found.is_within(*modules.split())
    ]
    assert offences == []


def test_the_core_neither_opens_files_nor_prints():
    offences = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in sources(CORE)
        for node in nodes(path)
        if isinstance(node, ast.Call) and WORLDLY_CALL.fullmatch(ast.unparse(node.func))
    ]
    assert offences == []


def test_the_adapters_use_only_public_names_of_the_core():
    public = [f"asktell_imfwa.{name}" for name in (*asktell_imfwa.__all__, *PUBLIC_MODULES, "__version__")]
    offences = [
        found
        for found in imports(ADAPTERS)
        if found.name.startswith("asktell_imfwa.") and (not found.is_within(*public) or is_private(found))
    ]
    assert offences == []


def is_private(found):
    last = found.name.rpartition(".")[2]
    return last.startswith("_") and not last.endswith("__")


def test_the_adapters_import_each_other_relatively():
    """The folder has one name for mypy and another once installed."""
    own = [found for found in imports(ADAPTERS) if found.is_within("asktell_imfwa.adapters", "adapters")]
    assert own
    assert [found for found in own if not found.relative] == []
