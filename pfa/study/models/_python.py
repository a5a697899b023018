"""The `[model]` table of a user's own model."""

from collections.abc import Mapping

from pfa._errors import InputError
from pfa._types import Input
from pfa.io._document import key
from pfa.io._text import read_bytes
from pfa.materials._sampler import HEAT, SCATTER, SLOPE
from pfa.models import _custom
from pfa.models._source import SourceFunction
from pfa.study.models._base import COLUMNS, HERE, Built, Context, Symmetric

_RESERVED = (_custom.MATERIAL, SLOPE, HEAT, SCATTER, *COLUMNS)


class PythonKeys(Symmetric):
    """`kind = "python"`: your own function, from named drivers to lives. **Such a study runs code**"""

    file: str | None = key(
        "A Python file, which may import those beside it; not needed if the function is passed to `pfa.run`", None
    )
    function: str = key("Its name in that file", "life")
    life_unit: str = key("The unit of the lives that it returns", min_length=1, max_length=40)

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return {}

    def build(self, context: Context) -> Built:
        document, source = context.document, context.function
        if source is None:
            if self.file is None:
                raise document.error(HERE, "the key 'file' is missing", "Name the Python file that holds the function")
            path = document.file(self.file, (*HERE, "file"))
            source = SourceFunction.of(path, self.function, read_bytes)  # type: ignore[assignment]
        shared = {str(data.get("fraction")) for data in context.drivers.values() if isinstance(data, Mapping)}
        names = [name for name in context.drivers if name not in shared]
        for name in names:
            if name in _RESERVED:
                raise document.error(("drivers", name), f"the name '{name}' is reserved", "Choose another")
        if not names:
            raise document.error(HERE, "the study has no driver", "Add one under [drivers]")
        offered = names + [_custom.MATERIAL] * bool(context.material)
        try:
            function = source.load() if isinstance(source, SourceFunction) else source
            arguments = _custom.arguments_for(function, offered)  # type: ignore[arg-type]
        except InputError as error:
            raise error._at(document.path, document.place(HERE)) from error.__cause__
        for name in offered:
            if name not in arguments and name not in context.feeders:
                where = ("drivers", name) if name in names else ("material",)
                raise document.error(where, f"the function does not take '{name}'", "Add that argument, or remove this")
        per_site = any(
            isinstance(d, Mapping) and d.get("per") == "site"
            for d in (*context.drivers.values(), *context.study.drivers.values())
        )
        if self.symmetry > 1 and not (context.material or per_site):
            raise document.error(
                (*HERE, "symmetry"),
                "the sites are all alike, with no material's scatter",
                'Give per = "site" to the drivers that differ between them, or remove it',
            )
        labels = {
            name: data.get("unit", "") if isinstance(data, Mapping) else "" for name, data in context.drivers.items()
        }
        inputs = {name: Input("", str(labels[name]), unknown=None) for name in names if name in arguments}
        model = _custom.Custom(source, arguments, self.life_unit, strengths=context.known_strengths)  # type: ignore[arg-type]
        return Built(model, inputs, ("The failure model is the user's own function.",), (), self.symmetry)
