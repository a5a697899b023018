import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pfa
from pfa.io._write import csv_text
from tests.support import UNIT_UNIFORM

HOSTILE = "=<script>$\\frac{$ & {{ 7*7 }} 漢"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.words = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words += data


def test_users_text_stays_text_and_the_page_needs_no_network(tmp_path):
    (tmp_path / "e.csv").write_text(f"unit,time,failed\n{HOSTILE},0.01,yes\n", encoding="utf-8")
    study = {
        "title": HOSTILE,
        "model": {"kind": "python", "life_unit": HOSTILE},
        "drivers": {HOSTILE: UNIT_UNIFORM | {"unit": HOSTILE}},
        "sensitivity": {"run": True, "trials": 1000},
    }
    result = pfa.run(
        study,
        model=lambda **v: (1 / (1 - v[HOSTILE]) ** 20 - 1) ** 0.5,
        out=tmp_path,
        experience=tmp_path / "e.csv",
        trials=20_000,
    )
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert page.words.count(HOSTILE) > 6
    assert result.warnings
    assert all(page.words.index(text) < page.words.index("How the figures were found") for text in result.warnings)
    assert all(re.match("data:|#", link) for link in page.links)
    drawn = "".join(
        ElementTree.fromstring(
            base64.b64decode(next(link for link in page.links if link[0] != "#").split(",")[1])
        ).itertext()
    )
    assert f"Life ({HOSTILE})" in drawn
    assert (tmp_path / "sensitivity.csv").read_text(encoding="utf-8").splitlines()[1].startswith("'=")


def test_axes_carry_units(disk):
    labels = {
        name: (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) for name, figure in pfa.figures(disk).items()
    }
    assert (labels["failure"][0], labels["material"][1]) == ("Life (cycles)", "Fully reversed stress amplitude (psi)")


def test_a_negative_number_is_not_escaped():
    assert csv_text(["a"], [[-1.5], ["-1+1"], ["@x"]]) == "a\n-1.5\n'-1+1\n'@x\n"
