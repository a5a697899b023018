"""An input file with `{{ formula }}` wherever a run's own number goes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pfa._errors import InputError, shorten, suggest
from pfa.simulation._formula import CONSTANTS, Formula

_FIELD = re.compile(rb"\{\{([^\n]*?)\}\}")
_FORMAT = re.compile(r"[<>]?[-+ ]?#?\d{0,2}(\.\d\d?)?[eEfFgG]")
_USUAL_FORMAT = "#.10g"  # with a point, which FORTRAN needs, and short enough for any free field
_COARSEST = 1e-3  # the share of a number that its format may round away


@dataclass(frozen=True)
class _Field:
    formula: Formula
    form: str
    line: int


@dataclass(frozen=True)
class Template:
    """Its text stays as bytes, so that its encoding and its line endings do."""

    path: Path
    texts: tuple[bytes, ...]  # around the fields
    fields: tuple[_Field, ...]

    @classmethod
    def of(cls, path: Path, content: bytes, inputs: Collection[str]) -> "Template":
        pieces, fields, line = _FIELD.split(content), [], 1
        for before, field in zip(pieces[::2], [*pieces[1::2], None], strict=True):
            if b"{{" in before:
                place = f"line {line + before[: before.index(b'{{')].count(10)}"
                raise InputError("a field has no end", "Close it with }} on the same line", path, place)
            line += before.count(b"\n")
            if field is not None:
                try:
                    fields.append(_field(field.decode(errors="replace"), line, inputs))
                except InputError as error:
                    raise error._at(path, f"line {line}") from None
        return cls(path, tuple(pieces[::2]), tuple(fields))

    def filled(self, values: Mapping[str, float]) -> bytes:
        numbers = [self._written(field, values).encode() for field in self.fields]
        return b"".join(text + number for text, number in zip(self.texts, [*numbers, b""], strict=True))

    def _written(self, field: _Field, values: Mapping[str, float]) -> str:
        at = ", ".join(f"{name} = {values[name]:.8g}" for name in field.formula.names if name in values)
        if np.isnan(value := float(field.formula.at(values))):
            problem = f"the formula cannot be computed for {at}: {field.formula.fault(values)} has no finite value"
            raise InputError(problem, "Bound those drivers with low and high", self.path, f"line {field.line}")
        text = format(value, field.form)
        if abs(float(text) - value) > _COARSEST * abs(value) and field.formula.text.strip() in values:
            problem = f"the format '{field.form}' writes {at} as {text.strip()}"
            raise InputError(problem, "Give it more digits", self.path, f"line {field.line}")
        return text


def _field(text: str, line: int, inputs: Collection[str]) -> _Field:
    written, _, form = (part.strip() for part in text.partition(":"))
    if form and not _FORMAT.fullmatch(form):
        raise InputError(f"the format is {shorten(form)}", "Give one such as 8.4f or 12.5e")
    formula = Formula.of(written)
    if unknown := [name for name in formula.names if name not in inputs and name not in CONSTANTS]:
        raise InputError(
            f"the field names '{unknown[0]}', which is no input of the solver", suggest(unknown[0], inputs)
        )
    return _Field(formula, form or _USUAL_FORMAT, line)
