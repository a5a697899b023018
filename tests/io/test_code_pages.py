"""Telling Western text from Cyrillic and East Asian. Python's own codecs are the reference."""

from pathlib import Path

import pytest

from pfa.io._text import decode, tidy

WESTERN = [
    "–––",
    "« éprouvette cassée »",
    "«\xa0éclaté\xa0»",
    "“A” “B”",
    "l’âme d’œuvre",
    "………",
    "•••",
    "±½°",
    "hääyö",
    "„Öl“–Prüfung",
    "Größe",
    "Ø\xa012\xa0–\xa0à",
    "ação—não",
    "°°°",
]
OTHERS = {
    "cp1251": ["Образец", "МПа", "«трещина» ––– №3"],
    "cp932": ["試験体", "破断", "応力", "備考", "き裂", "温度", "部品"],
    "gbk": ["发动机", "编号", "备注", "应力"],
    "cp949": ["시험편", "응력", "번호", "비고"],
    "cp950": ["試驗應力"],
}


def comes_through(text, encoding):
    return decode(text.encode(encoding), Path("t.csv")) == tidy(text)


@pytest.mark.parametrize("unit", ["MPa", "N/mm²"])
def test_western_remarks(unit):
    assert [r for r in WESTERN if not comes_through(f"stress [{unit}];note\n400;{r}\n340;Böe\n", "cp1252")] == []


@pytest.mark.parametrize("heading", ["N/mm²", "µm/m", "1×10^7"])
def test_a_western_unit_outweighs_any_remark(heading):
    assert comes_through(f"{heading};note\n400;ÄÖÜ äöü ¯¯¯\n", "cp1252")


@pytest.mark.parametrize("encoding", OTHERS)
def test_other_code_pages(encoding):
    assert [w for w in OTHERS[encoding] if not comes_through(f"stress,note\n400,{w}\n", encoding)] == []
