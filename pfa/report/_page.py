"""report.html: one file that needs no network."""

import base64
import re

import jinja2
from markupsafe import Markup, escape

from pfa._format import b_name, number, percent
from pfa.report import _head, _material_words, _service, _words
from pfa.report._figures import all_figures
from pfa.report._sections import model_sections
from pfa.report._style import image
from pfa.results._view import ResultView


def _prose(sentence: str) -> Markup:
    return Markup(re.sub(r"`(pfa [^`]+)`", r"<code>\1</code>", str(escape(sentence))))


def _unbroken(cell: str) -> Markup:
    """A line may break before a figure's interval, and not inside it."""
    return Markup(re.sub(r"\([-\d.,e]+ to [-\d.,e]+\)", r'<span class="range">\g<0></span>', str(escape(cell))))


def page(view: ResultView) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pfa.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "percent": percent, "b_name": b_name, "prose": _prose}
    environment.filters["unbroken"] = _unbroken
    sections = model_sections(view)
    figures = all_figures(view, sections)
    return environment.get_template("page.html").render(
        view=view,
        record=view.run,
        fit=view.run.fit,
        head=_head,
        service=_service,
        words=_words,
        material_words=_material_words,
        sections=sections,
        images={name: base64.b64encode(image(figure, "svg")).decode() for name, figure in figures.items()},
    )
