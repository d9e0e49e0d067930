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
# From the bottom up. A module imports only from its own folder and from those before it.
# A variable holds an expression, and expressions name variables, so those two are one layer.
CORE_ORDER = """
    arrays errors inputs expressions+variables space problem settings sparks history
    state geometry models analysis prediction result evidence search optimizer indicators benchmarks
"""
ADAPTERS_ORDER = "threads formats study evaluators display runner report plots integrations cli"
# What the adapters share with the core beyond its public names, so that no rule is written twice.
SHARED_MODULES = (
    "arrays errors evidence expressions geometry history inputs optimizer result settings state variables"
)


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


def upward_imports(folder, package, order):
    """Imports of a later layer. A module that the order lacks is a KeyError."""
    rank = {name: i for i, layer in enumerate(order.split()) for name in layer.split("+")}
    for found in imports(folder):
        importer = found.place.split("/")[1].partition(".py")[0]
        if found.is_within(package) and not importer.startswith("__"):
            imported = found.name.removeprefix(f"{package}.").partition(".")[0]
            if rank[imported] > rank[importer]:
                yield found


def test_the_core_keeps_the_order_of_its_layers():
    assert list(upward_imports(CORE, "asktell_imfwa", CORE_ORDER)) == []


def test_the_adapters_keep_the_order_of_their_layers():
    assert list(upward_imports(ADAPTERS, "asktell_imfwa.adapters", ADAPTERS_ORDER)) == []


def test_the_adapters_use_only_the_public_and_the_shared_names_of_the_core():
    names = [
        *asktell_imfwa.__all__,
        "__version__",
        "adapters",
        "benchmarks",
        "indicators",
        *SHARED_MODULES.split(),
    ]
    public = [f"asktell_imfwa.{name}" for name in names]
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
