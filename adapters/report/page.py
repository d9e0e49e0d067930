"""The page, with its style, its scripts and its data inside it."""

import html
import json
from importlib.resources import files
from string import Template
from typing import Any

from asktell_imfwa.errors import import_extra

# Each uses those before it.
_SCRIPTS = ("elements", "charts", "selection", "alternatives", "parallel", "tables", "course", "main")
# The browser itself then refuses any request. Plotly saves a picture by way of data: and blob: images.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def plotly_script() -> str:
    return str(import_extra("plotly.offline", "report").get_plotlyjs())


def render(title: str, contents: dict[str, Any], plotly: str) -> str:
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return Template(_asset("page.html")).substitute(
        title=html.escape(title),
        policy=_POLICY,
        style=_asset("page.css"),
        # With no "<" in it, no text can end the script element or open a comment.
        data=json.dumps(contents, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        plotly=plotly,
        script=f'"use strict";\n{script}',
    )


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")
