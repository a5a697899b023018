"""How much a file's labels look like Western text in cp1252, to set against other code pages."""

import re

_ACCENTED = "À-ÖØ-öø-ÿŠŒŽšœžŸ"
_CAPITAL = "À-ÖØ-ÞŠŒŽŸ"
_LETTER = f"A-Za-z{_ACCENTED}"
PUNCTUATION = "\xa0\xad–—‘’‚“”„‹›«»…°"  # which Cyrillic text has too, at the same codes
_SIGNS = "¹²³¼½¾×÷£¢¥¿¡ºª´"
_SYMBOLS = "•·±µ§©®™€‰†"
_SOLITARY = "‚‹›•‰†"  # which Western text seldom puts beside another mark
_MARKS = f"–—‘’“”„«»…·°±µ§‰{_SIGNS}"
_UNLIKE = re.compile(
    "|".join(
        [
            rf"(?<![{_LETTER}])[{_ACCENTED}]{{2,}}(?![{_LETTER}])",  # a word with no plain letter
            rf"[{_ACCENTED}]{{4,}}",  # Finnish and Icelandic have three in a row
            rf"(?<=[a-zß-öø-ÿ])[{_CAPITAL}]",
            rf"[{_SIGNS}°±µ§·©®][{_ACCENTED}](?![A-Za-z])|(?<![A-Za-z])[{_ACCENTED}][{_SIGNS}°±µ§·©®]",
            rf"(?:[\u2013-\u2122ƒˆ˜ŠŒŽšœžŸ][@-~{_ACCENTED}]){{2,}}(?![a-z])",  # the pairs of Shift JIS
            rf"[{_SOLITARY}][{_MARKS}]|[{_MARKS}][{_SOLITARY}]",
            rf"[^\x00-\x7f{_ACCENTED}{PUNCTUATION}{_SIGNS}{_SYMBOLS}]",
        ]
    )
)
# N/mm², µm/m and a times sign before 10^7: no other code page makes sense of these, and they bear on numbers.
_NOTATION = re.compile(
    rb"(?:/ ?(?:[mc]?m|in|s)|\bmm|Pa\)?|\b[kp]si\)?)[\xb2\xb3](?![\x80-\xff])"
    rb"|\d ?\xd7 ?10"
    rb"|(?<![\x80-\xff])\xb5(?:m/m|strain|in/in)"
)


def has_western_notation(data: bytes) -> bool:
    """True if `data` spells a unit or a power of ten as only the Western code page does."""
    return bool(_NOTATION.search(data))


def western_oddness(labels: bytes) -> float:
    """Of the characters of `labels` beyond ASCII, the share that Western text would not have in that place."""
    text = labels.decode("cp1252", "replace")
    odd = "".join(_UNLIKE.findall(text))
    return sum(not c.isascii() for c in odd) / sum(not c.isascii() for c in text)
