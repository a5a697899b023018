"""Measure everything and write reports/performance.md: `python -m benchmarks.performance`. Linux; about 15 minutes."""

import platform
import re
import tempfile
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import commands, kernel, sampling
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


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):  # so that "one core" is true of BLAS too
        sections = [
            "# Performance\n\nWritten by `python -m benchmarks.performance`. Rivals take turns within one "
            "run, and a ratio is "
            "the median of the rounds' ratios, because the speed of a shared machine drifts by tens of percent.\n\n"
            f"Machine: {machine()}.\n",
            kernel.section(),
            sampling.tail_section(),
            sampling.scale_section(Path(scratch)),
            sampling.cluster_section(),
            commands.section(Path(scratch)),
        ]
    (Path(__file__).parent.parent / "reports/performance.md").write_text("\n".join(sections), encoding="utf-8")
    print("Wrote reports/performance.md")


if __name__ == "__main__":
    main()
