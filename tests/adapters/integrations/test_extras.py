import sys
from importlib import import_module

import pytest

from asktell_imfwa import MissingExtraError


@pytest.mark.parametrize(
    ("extra", "package"), [("gest", "gest_api"), ("optuna", "optuna"), ("pymoo", "pymoo")]
)
def test_a_missing_package_is_named_with_its_extra(monkeypatch, extra, package):
    module = f"asktell_imfwa.adapters.integrations.{extra}"
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, module, raising=False)
    with pytest.raises(MissingExtraError, match=rf"pip install .*\[{extra}\]"):
        import_module(module)
