"""Facts, tables and pictures as HTML. Every text is escaped."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from nearopt.base.display import show
from nearopt.base.errors import InputError
from nearopt.base.files import write_text
from nearopt.base.result import Result
from nearopt.base.typing import FilePath, Tables
from nearopt.output.chart import COLOURS
from nearopt.toolbox.figures import image

if TYPE_CHECKING:
    from jinja2 import Template
    from matplotlib.figure import Figure

_FRAGMENT = """\
<div class="nearopt">
{% if title %}<h3>{{ title }}</h3>
{% endif %}
<p>{% for name, text in facts.items() %}<b>{{ name }}</b> {{ text }}<br>{% endfor %}</p>
{% for name, rows in tables.items() if rows %}
{% if name %}<h4>{{ name }}</h4>{% endif %}
<table>
<thead><tr>{% for heading in rows[0] %}<th>{{ heading }}</th>{% endfor %}</tr></thead>
<tbody>
{% for row in rows %}
<tr>{% for heading, cell in row.items() %}
{% if heading == "verdict" %}
<td style="color: {{ colours.get(cell, 'inherit') }}"><b>{{ cell }}</b></td>
{% else %}<td>{{ show(cell) }}</td>{% endif %}
{% endfor %}</tr>
{% endfor %}
</tbody>
</table>
{% endfor %}
{% for note in notes %}<p>{{ note }}</p>{% endfor %}
</div>
"""
STYLE = """\
body { font: 15px/1.5 system-ui, sans-serif; max-width: 58rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #d0d7de; text-align: right }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
img { max-width: 100%; margin-top: 1rem }
"""
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{{ title }}</title>
<style>
{{ style | safe }}
</style>
{{ body | safe }}
{% for name, picture in pictures.items() %}
<img alt="{{ name }}" src="data:image/png;base64,{{ picture }}">
{% endfor %}
</html>
"""


def fragment(title: str, facts: Mapping[str, str], tables: Tables, notes: Sequence[str]) -> str:
    """HTML for a notebook's cell, or for the body of a page.

    Args:
        title: The heading.
        facts: A text for each name, shown under the heading.
        tables: Each is shown under its name, unless that is empty.
        notes: Paragraphs to follow the tables.
    """
    return compiled(_FRAGMENT).render(
        title=title, facts=facts, tables=tables, notes=notes, show=show, colours=COLOURS
    )


def picture_of(result: Result) -> dict[str, "Figure"]:
    """The figure of a result's solution, under its description, or nothing if there is none."""
    with suppress(InputError):  # there is no solution, or the problem has no picture
        return {"the best solution": result.plot()}
    return {}


def write_page(path: FilePath, title: str, body: str, figures: Mapping[str, "Figure"]) -> None:
    """Write a page that needs no other file.

    Args:
        path: Where to write it.
        title: For the browser's tab.
        body: What `fragment` gave. It is not escaped again.
        figures: The pictures to follow it, each under a description.
    """
    page = compiled(_PAGE).render(title=title, style=STYLE, body=body, pictures=embedded(figures))
    write_text(path, page)


def embedded(figures: Mapping[str, "Figure"]) -> dict[str, str]:
    """Each figure as a PNG file in base 64, under its description."""
    return {name: b64encode(image(figure)).decode() for name, figure in figures.items()}


@cache
def compiled(template: str) -> "Template":
    """A template that escapes every text that it is given."""
    from jinja2 import Environment

    return Environment(autoescape=True, trim_blocks=True).from_string(template)
