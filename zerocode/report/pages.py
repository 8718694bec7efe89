"""Self-contained HTML pages: no request leaves them."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from zerocode.report.style import Section
from zerocode.storage import write_atomically


def write_page(path: Path, title: str, subtitle: str, sections: Sequence[Section]) -> None:
    templates = Environment(loader=PackageLoader("zerocode.report"), autoescape=True, undefined=StrictUndefined)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = templates.get_template("page.html")
    write_atomically(path, page.render(title=title, subtitle=subtitle, sections=sections, plotly=get_plotlyjs()))
