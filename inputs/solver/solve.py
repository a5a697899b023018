"""Runs CalculiX on the plate.inp that pfa has filled in, and gives pfa the highest stress along the load."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

if not shutil.which("ccx"):
    sys.exit("CalculiX is missing. Install it: `apt install calculix-ccx`, or `conda install -c conda-forge calculix`.")
subprocess.run(["ccx", "plate"], check=True)

# A node's line of the block STRESS has its number, and then SXX, SYY and the rest, in fields of 12 characters.
block = Path("plate.frd").read_text().partition(" STRESS ")[2].partition("\n -3")[0]
along_load = [float(line[25:37]) for line in block.splitlines() if line.startswith(" -1")]
Path("outputs.json").write_text(json.dumps({"stress": max(along_load)}))
