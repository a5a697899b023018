"""A TOML document checked against a schema, with errors that name the key, the line and the value."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator, ValidationError

from pfa._errors import InputError, nearest, shorten, suggest
from pfa.io._conversion import LifeConversion
from pfa.io._held import Held, Origin
from pfa.io._options import TableOptions
from pfa.io._text import decode, read_bytes, straighten_quotes

Key = tuple[str | int, ...]


def _whole(value: Any) -> Any:
    """TOML reads 2e5 as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


# The bounds keep products of a few inputs inside the range of a float.
Number = Annotated[float, Field(ge=-1e40, le=1e40)]
Positive = Annotated[float, Field(ge=1e-40, le=1e40)]
NonNegative = Annotated[float, Field(ge=0, le=1e40)]
Probability = Annotated[float, Field(ge=1e-15, lt=1)]
Whole = Annotated[int, BeforeValidator(_whole)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


def key(description: str, default: Any = ..., **limits: Any) -> Any:
    """A key of a table; docs/study-file.md is written from these."""
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True)


def _table_data(value: Any) -> Any:
    if not isinstance(value, str | Held):
        raise ValueError("a file's path; from Python, also a DataFrame or a mapping of columns")
    return value


def _word(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError("text or a number")
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _rows(value: Any) -> str:
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", _word(value))
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise ValueError('a row\'s number, or a range such as "12-15"')
    return match[0]


def _equation(value: Any) -> str:
    try:
        return str(LifeConversion.of(_word(value)))
    except InputError as error:
        raise ValueError(f"an equation. {error.remedy}") from None


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | dict) else [value]


# A key that names a table's file. In a dictionary study it may hold the table: `Document.table` takes either.
TableData = Annotated[str, PlainValidator(_table_data), PlainSerializer(lambda value: value, return_type=Any)]
Word = Annotated[str, BeforeValidator(_word)]
Words = Annotated[list[Word], BeforeValidator(_listed)]
_Rows = Annotated[list[Annotated[str, BeforeValidator(_rows)]], BeforeValidator(_listed)]


class TableSource(Section):
    decimal: Literal["point", "comma"] | None = key("The file's decimal mark, if it is in doubt", None)
    sheet: str | None = key("The sheet to read, in a workbook", None)
    columns: dict[str, Word] | None = key("For a role, the heading or number of the column that has it", None)
    ignore: Words | None = key("Columns to leave out, by heading or number", None)
    header_row: Whole | None = key("The line or row of the headings; 0 if there are none", None, ge=0, le=10**9)
    runout_values: Words | None = key("The values that mean 'did not fail'; any other means 'failed'", None)
    where: dict[str, Word] | None = key("For a column, the value of the rows to use", None)
    skip_rows: _Rows | None = key('Lines or rows to leave out, such as [7, "12-15"]', None)
    convert: Annotated[str, BeforeValidator(_equation)] | None = key(
        'For lives in another measure than the study\'s, how the two compare, such as "1 flight = 5 h"', None
    )

    @property
    def options(self) -> TableOptions:
        ends = [text.split("-") for text in self.skip_rows or ()]
        return TableOptions(
            self.decimal,
            self.sheet,
            self.columns or {},
            tuple(self.ignore or ()),
            self.header_row,
            tuple(self.runout_values or ()),
            self.where or {},
            tuple(range(int(pair[0]), int(pair[-1]) + 1) for pair in ends),
            conversion=LifeConversion.of(self.convert) if self.convert else None,
        )


S = TypeVar("S", bound=Section)


def _section_in(annotation: Any) -> type[Section] | None:
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def dotted(where: Key) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in where).lstrip(".")


@dataclass(frozen=True)
class Document:
    data: Mapping[str, Any]
    path: Path | None = None  # None for a study given as a dictionary
    text: str = ""

    @classmethod
    def read(cls, path: Path) -> "Document":
        text, errors = decode(read_bytes(path), path), []
        # Curly quotes may be a word processor's string marks, or part of a title.
        for attempt in (text, straighten_quotes(text)):
            try:
                return cls(tomllib.loads(attempt), path, attempt)
            except (ValueError, RecursionError) as error:
                errors.append(str(error))
        at = re.search(r" \(at line (\d+), column \d+\)", errors[-1])
        line = (
            f" in {shorten(text.splitlines()[int(at[1]) - 1].strip(), 80)}"
            if at and int(at[1]) <= len(text.splitlines())
            else ""
        )
        raise InputError(
            f"this is not valid TOML: {errors[-1].replace(at[0] if at else '', '')}{line}",
            'Write key = value, with text in "quotes", numbers as 0.5 or 1e7, and / in paths',
            path,
            f"line {at[1]}" if at else "",
        )

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    def file(self, name: str, where: Key, remedy: str = "Give its path from the study's folder") -> Path:
        path = self.folder / name.replace("\\", "/")
        try:
            if path.is_file():
                return path
        except OSError:
            pass
        raise self.error(where, f"there is no file {shorten(str(path), 200)}", remedy)

    def table(self, value: str | Held, where: Key) -> Origin:
        """What a key of type TableData stands for."""
        return value if isinstance(value, Held) else self.file(value, where)

    def _line(self, where: Key) -> int | None:
        """The line that spells most of this key. tomllib keeps no positions."""
        table: Key = ()
        counts: dict[Key, int] = {}
        best = (0, 0)
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*(\[\[?)\s*([A-Za-z_][\w. -]*)\]", line):
                here = table = tuple(part.strip() for part in header[2].split("."))
                if header[1] == "[[":
                    counts[table] = counts.get(table, -1) + 1
                    here = table = (*table, counts[table])
            elif assignment := re.match(r"\s*\"?([\w.-]+)\"?\s*=", line):
                here = (*table, *assignment[1].split("."))
            else:
                continue
            if here == where[: len(here)] and len(here) > best[0]:
                best = (len(here), number)
        return best[1] or None

    def place(self, where: Key) -> str:
        line = self._line(where)
        return ", ".join(filter(None, [line and f"line {line}", where and f"key {dotted(where)}"]))  # type: ignore[list-item]

    def error(self, where: Key, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, self.path, self.place(where))

    def choose(self, data: Any, where: Key, name: str, choices: Mapping[str, type[S]]) -> S:
        """Check a table against the schema that its key `name` picks."""
        if not isinstance(data, Mapping):
            raise self.error(where, f"the value is {shorten(data)}", f"Expected a table with the key '{name}'")
        if name not in data:
            for given in map(str, data):
                if nearest(given, [name]):
                    raise self.error((*where, given), f"'{given}' is not a known key", suggest(given, [name]))
            raise self.error(where, f"the key '{name}' is missing", f"Add it, as one of: {', '.join(choices)}")
        if not isinstance(data[name], str) or data[name] not in choices:
            raise self.error((*where, name), f"the value is {shorten(data[name])}", suggest(str(data[name]), choices))
        return self.check(choices[data[name]], {k: v for k, v in data.items() if k != name}, where)

    def check(self, schema: type[S], data: Any, where: Key = ()) -> S:
        try:
            return schema.model_validate(data)
        except ValidationError as error:
            # A misspelt key also makes the right one missing; the misspelling is the news.
            fault = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
        location = fault["loc"]
        section: type[Section] = schema
        for part in location[:-1]:
            if part in section.model_fields:
                section = _section_in(section.model_fields[str(part)].annotation) or section
        where = (*where, *location)
        if fault["type"] == "extra_forbidden":
            raise self.error(
                where, f"'{location[-1]}' is not a known key", suggest(str(location[-1]), section.model_fields)
            )
        if fault["type"] == "missing":
            meaning = section.model_fields[str(location[-1])].description
            raise self.error(where[:-1], f"the key '{location[-1]}' is missing", f"Add it. {meaning}")
        expected = re.sub(r"^(Input should be|Value error,) ", "Expected ", fault["msg"])
        expected = re.sub(r"a valid dictionary.*", "a table", expected.replace(" after validation", ""))
        expected = re.sub(r"greater than or equal to 0\.0{39}1$", "a positive number", expected)
        raise self.error(where, f"the value is {shorten(fault['input'])}", re.sub(r"10{40}", "1e40", expected))
