"""The example studies that ship with the package."""

import tomllib
from os import PathLike
from pathlib import Path

from pfa._errors import InputError, shorten, suggest
from pfa.io._write import write_files


def _root() -> Path:
    packaged = Path(__file__).with_name("_inputs")
    return packaged if packaged.is_dir() else Path(__file__).parent.parent / "inputs"


def titles() -> dict[str, str]:
    studies = sorted(_root().glob("*/study.toml"))
    return {path.parent.name: tomllib.loads(path.read_text(encoding="utf-8"))["title"] for path in studies}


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
    files = {Path(folder) / path.name: path.read_bytes() for path in (_root() / name).iterdir() if path.is_file()}
    for path, content in files.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError("this file exists and differs from the example's", "Choose another folder", path)
    write_files(files)
    return Path(folder) / "study.toml"
