"""The example studies that ship with the package."""

import re
import shutil
import tomllib
from os import PathLike
from pathlib import Path

from pfa._errors import InputError, shorten, suggest
from pfa.io._write import write_files

_OTHER_EXAMPLE = re.compile(rb'study = "\.\./([\w-]+)"')
_PROGRAMS = {  # that an example runs, and how to get each
    "solver": ("ccx", "CalculiX: `apt install calculix-ccx`, or `conda install -c conda-forge calculix`"),
}


def missing_program(name: str) -> str:
    """What to tell a user who lacks one that this example runs."""
    program, remedy = _PROGRAMS.get(name, ("", ""))
    return (
        f"This example runs `{program}`, which is missing. Install {remedy}."
        if program and not shutil.which(program)
        else ""
    )


def _root() -> Path:
    packaged = Path(__file__).with_name("_inputs")
    return packaged if packaged.is_dir() else Path(__file__).parent.parent / "inputs"


def titles() -> dict[str, str]:
    studies = sorted(_root().glob("*/study.toml"))
    return {path.parent.name: tomllib.loads(path.read_text(encoding="utf-8"))["title"] for path in studies}


def _files(name: str, folder: Path) -> dict[Path, bytes]:
    """A system's modes that are other examples go into its own folder."""
    source = _root() / name
    files = {folder / path.name: path.read_bytes() for path in source.iterdir() if path.is_file()}
    study = files[folder / "study.toml"]
    for other in _OTHER_EXAMPLE.findall(study):
        files |= _files(other.decode(), folder / other.decode())
    return files | {folder / "study.toml": _OTHER_EXAMPLE.sub(rb'study = "\1"', study)}


def example(name: str, folder: str | PathLike[str]) -> Path:
    """Copy an example into a folder. No changed file is overwritten.

    Parameters
    ----------
    name : str
        One of those that `pfa example` lists.
    folder : path
        Where to put its files.

    Returns
    -------
    Path
        Of its study.

    Examples
    --------
    >>> pfa.example("lug", "lug").as_posix()
    'lug/study.toml'
    """
    if not isinstance(name, str) or name not in titles():
        raise InputError(f"there is no example '{name}'", suggest(str(name), titles()))
    if not isinstance(folder, str | PathLike):
        raise InputError(f"the folder is {shorten(folder)}", "Give a folder's path")
    files = _files(name, Path(folder))
    for path, content in files.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError("this file exists and differs from the example's", "Choose another folder", path)
    write_files(files)
    return Path(folder) / "study.toml"
