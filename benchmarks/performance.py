"""Measure and write reports/performance.md: `python -m benchmarks.performance`. Linux; about 45 minutes.

Sections named as arguments, such as `kernel`, are measured again alone. Keep the machine otherwise idle.
The peers come with `pip install '.[dev,peers]'`.
"""

import platform
import re
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import (
    commands,
    fleet,
    fracture,
    kernel,
    logbook,
    mesh,
    part,
    reading,
    report,
    rigs,
    sampling,
    solvers,
    system,
    verdict,
)
from pfa._provenance import versions
from pfa.simulation._executor import available_cores


def machine() -> str:
    info = Path("/proc/cpuinfo").read_text()
    name = re.search(r"model name\s*: (.*)", info)
    vectors = "AVX-512" if " avx512f" in info else "AVX2" if " avx2" in info else "no AVX2"
    software = versions() | {library: metadata.version(library) for library in ("pylife", "distributed")}
    return (
        f"{name[1] if name else platform.machine()} ({vectors}), {available_cores()} cores"
        f"{' of a virtual machine' if ' hypervisor' in info else ''}; "
        + ", ".join(f"{library} {version}" for library, version in software.items())
    )


def main(chosen: list[str]) -> None:
    head = (
        "# Performance\n\nWritten by `python -m benchmarks.performance`. Rivals take turns within one run, and a "
        "ratio is the median of the rounds' ratios, because the speed of a shared machine drifts by tens of percent."
        f"\n\nMachine: {machine()}.\n"
    )
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):  # so that "one core" is true of BLAS too
        sections = {
            "commands": lambda: commands.section(Path(scratch)),
            "logbook": lambda: logbook.section(Path(scratch)),
            "fleet": lambda: fleet.section(Path(scratch)),
            "system": lambda: system.section(Path(scratch)),
            "solver-runs": lambda: solvers.runs_section(Path(scratch)),
            "solver-inputs": lambda: solvers.inputs_section(Path(scratch)),
            "verdict": verdict.section,
            "kernel": kernel.section,
            "part": lambda: part.section(Path(scratch)),
            "mesh": lambda: mesh.section(Path(scratch)),
            "fracture": fracture.section,
            "tail": sampling.tail_section,
            "scale": lambda: sampling.scale_section(Path(scratch)),
            "cluster": sampling.cluster_section,
            "rigs": lambda: rigs.section(Path(scratch)),
            "reading": lambda: reading.section(Path(scratch)),
        }
        report.write("performance.md", head, sections, chosen)


if __name__ == "__main__":
    main(sys.argv[1:])
