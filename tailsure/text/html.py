"""Tables of plain text as HTML. The templates escape whatever they are given."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple


class Table(NamedTuple):
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()


def render(package: str, template: str, **values: Any) -> str:
    """A template that lies in `package`. It may use those that lie here."""
    return _templates(package).get_template(f"{template}.html.jinja").render(values)


def notebook_cell(*tables: Table) -> str:
    return render(__package__, "cell", tables=tables)


@cache
def _templates(package: str) -> Any:
    import jinja2  # most commands show no HTML

    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name, ".") for name in (package, __package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
