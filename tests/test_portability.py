import pytest

from .repository import ADAPTERS, CORE, ROOT, module_name, run_python, sources


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_every_module_imports_without_what_the_platform_lacks(platform, tmp_path):
    modules = [module_name(path) for path in sources(CORE, ADAPTERS) if path.stem != "__main__"]
    printed = run_python(ROOT / "tests" / "import_elsewhere.py", platform, *modules, cwd=tmp_path)
    assert printed.split() == modules
