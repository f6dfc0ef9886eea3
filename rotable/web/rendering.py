"""Fills the templates. The style and the script are part of each page, so a page asks for nothing else."""

import base64
import hashlib
import json
from datetime import date, datetime
from importlib.resources import files
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup
from starlette.responses import HTMLResponse

from data.reports import wording
from rotable.web.event_words import described

_STYLE, _SCRIPT = (
    (files("rotable.web") / "templates" / name).read_text("utf-8") for name in ("page.css", "page.js")
)


def _allowed(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


POLICY = (
    f"default-src 'none'; style-src {_allowed(_STYLE)}; script-src {_allowed(_SCRIPT)}; img-src data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


@pass_context
def _shown(context: Context, value: object) -> object:
    """Every value in a template passes here, so dates and numbers read alike on all pages."""
    present = plan["present"] if (plan := context.get("plan")) else date.today()
    if isinstance(value, datetime):
        return wording.moment(value, present)
    if isinstance(value, date):
        return wording.day(value, present)
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2f}".rstrip("0").removesuffix(".")
    return "" if value is None else value


def link(path: str, **query: object) -> str:
    """Names go in the query, where a slash or a dot means nothing."""
    return f"{path}?{urlencode({name: value for name, value in query.items() if value is not None})}"


def component_name(type_name: str, serial: str) -> str:
    """Return the one value by which a form names a component."""
    return json.dumps([type_name, serial])


_TEMPLATES = Environment(
    loader=PackageLoader("rotable.web"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(
    style=Markup(_STYLE),
    script=Markup(_SCRIPT),
    link=link,
    component_name=component_name,
    described=described,
)


def compile_templates() -> None:
    """Compile every template now, so that no first visitor waits for it."""
    for name in _TEMPLATES.list_templates(["html"]):
        _TEMPLATES.get_template(name)


def render(template: str, status: int = 200, **values: object) -> HTMLResponse:
    """Render the page of that name."""
    html = _TEMPLATES.get_template(f"{template}.html").render(values)
    return HTMLResponse(html.encode(errors="replace"), status, {"Content-Security-Policy": POLICY})
