"""Reading a long history, clean and dressed: `python -m benchmarks.reading`."""

import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import in_turns, table
from pfa import InputError
from pfa.io._options import TableOptions
from pfa.loads._history_file import HistorySource, read_history
from pfa.materials._file import read_tests

POINTS = 1_000_000


def _read(path: Path) -> None:
    with suppress(InputError):
        if "S/N" in path.read_bytes()[:10].decode():
            read_tests(path, TableOptions(), None)
        else:
            read_history(path, None, HistorySource())


def section(scratch: Path) -> str:
    values = np.random.default_rng(0).normal(0, 100, POINTS)
    rows = "".join(f"{i / 1000:.3f},{value:.3f}\n" for i, value in enumerate(values))
    clean, middle = f"time,stress\n{rows}", rows.index("\n", len(rows) // 2) + 1
    texts = {
        "clean": clean,
        "a comment at its end": f"{clean}# end of test\n",
        "250 leading zeros": "time,stress\n" + "0,0\n" * 250 + rows,
        "a preamble, and statistics below": f"Operator,AB\nRate,1000\n\n{clean}\nMax,480.1\nMean,0.1\n",
        "semicolons and decimal commas": clean.replace(",", ";").replace(".", ","),
        "refused for a word in its middle": f"time,stress\n{rows[:middle]}500,lost\n{rows[middle:]}",
        "refused for having no numbers": "time,stress\n" + "start,none\n" * POINTS,
        "refused as S/N data": f"S/N data\n{clean}",
    }
    paths = [scratch / f"history{i}.csv" for i in range(len(texts))]
    for path, text in zip(paths, texts.values(), strict=True):
        path.write_text(text)
    pandas, *times = in_turns([partial(pd.read_csv, paths[0]), *(partial(_read, path) for path in paths)], 2)
    found = [
        (name, f"{np.median(own):.2f}", f"{np.median(own / times[0]):.1f}")
        for name, own in zip(texts, times, strict=True)
    ]
    return (
        f"## Reading\n\nA history of {POINTS:,} rows of time and stress. The clean file takes "
        f"{np.median(times[0] / pandas):.1f} times as long as `pandas.read_csv`.\n\n"
        + table(["File", "Seconds", "Over the clean file"], found)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(section(Path(folder)))
