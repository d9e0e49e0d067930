"""An installed copy holds all that the checkout does."""

import re
import sys

from .repository import ADAPTERS, CORE, PYPROJECT, imports, package_name, sources

SETUPTOOLS = PYPROJECT["tool"]["setuptools"]


def test_every_package_folder_is_listed():
    folders = {package_name(path.parent) for path in sources(CORE, ADAPTERS)}
    assert sorted(folders) == SETUPTOOLS["packages"]


def test_every_data_file_is_shipped():
    patterns = ["*.py", *SETUPTOOLS["package-data"]["*"]]
    folders = {path.parent for path in sources(CORE, ADAPTERS)}
    shipped = {path for folder in folders for pattern in patterns for path in folder.glob(pattern)}
    left_behind = [
        path
        for folder in (CORE, ADAPTERS)
        for path in folder.rglob("*.*")
        if path.is_file()
        and not path.name.startswith(".")
        and "__pycache__" not in path.parts
        and path not in shipped
    ]
    assert left_behind == []


def test_the_dependencies_are_exactly_what_is_imported():
    project = PYPROJECT["project"]
    extras = [
        requirements for name, requirements in project["optional-dependencies"].items() if name != "dev"
    ]
    declared = {
        requirement.partition(">=")[0].replace("-", "_")
        for requirements in [project["dependencies"], *extras]
        for requirement in requirements
    }
    imported = {found.name.partition(".")[0] for found in imports(CORE, ADAPTERS)}
    for path in sources(CORE, ADAPTERS):
        imported.update(re.findall(r'import_extra\("(\w+)', path.read_text(encoding="utf-8")))
    assert imported - sys.stdlib_module_names - {"asktell_imfwa"} == declared
