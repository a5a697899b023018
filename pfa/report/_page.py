"""report.html: one file that needs no network."""

import base64
from importlib import resources

import jinja2

from pfa._format import b_name, number, percent
from pfa.report import _material_words, _words
from pfa.report._figures import all_figures
from pfa.report._style import image
from pfa.results._result import Result


def page(result: Result) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"number": number, "percent": percent, "b_name": b_name}
    template = environment.from_string(resources.files("pfa.report").joinpath("page.html").read_text(encoding="utf-8"))
    images = {name: base64.b64encode(image(figure, "svg")).decode() for name, figure in all_figures(result).items()}
    return template.render(
        result=result,
        record=result._record,
        fit=result._record.fit,
        words=_words,
        material_words=_material_words,
        images=images,
    )
