"""Check pfa and write reports/validation.md: `python -m benchmarks.validation`. About an hour.

Sections named as arguments, such as `published`, are run again alone.
"""

import sys

from benchmarks import assurance, fatigue_limit, published, random_verdicts, report

HEAD = """# Validation

Written by `python -m benchmarks.validation`. It checks pfa against the published runs, against exact answers, and by
repeated simulation from a known truth. An error is ours over the reference, less one, unless it is marked absolute.
"""
SECTIONS = {
    "published": published.section,
    "exact": assurance.exact_section,
    "random": random_verdicts.section,
    "coverage": assurance.coverage_section,
    "noise": assurance.noise_section,
    "reliability": assurance.reliability_section,
    "hidden": assurance.hidden_section,
    "fatigue-limit": fatigue_limit.section,
    "figures": published.figures_section,
}

if __name__ == "__main__":
    report.write("validation.md", HEAD, SECTIONS, sys.argv[1:])
