"""An installed copy holds all that the checkout does."""

from .repository import ADAPTERS, CORE, PYPROJECT, package_name, sources

SETUPTOOLS = PYPROJECT["tool"]["setuptools"]


def test_every_package_folder_is_listed():
    folders = {package_name(path.parent) for path in sources(CORE, ADAPTERS)}
    assert sorted(folders) == SETUPTOOLS["packages"]


def test_every_data_file_is_shipped():
    patterns = ["*.py", *SETUPTOOLS["package-data"]["*"]]
    left_behind = [
        path
        for folder in (CORE, ADAPTERS)
        for path in folder.rglob("*.*")
        if path.is_file()
        and not path.name.startswith(".")
        and "__pycache__" not in path.parts
        and not (package_name(path.parent) in SETUPTOOLS["packages"] and any(map(path.match, patterns)))
    ]
    assert left_behind == []
