"""A script that makes one run in the current folder, and writes there how it ended.

It is a process of its own, so a run that outlives a killed pfa is still timed, and still recorded. It imports nothing
of pfa, to start at once.
"""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

LOG, ENDED, INPUTS, OUTPUTS = "log.txt", "ended.json", "inputs.json", "outputs.json"
TIMED_OUT = "it was stopped at the timeout of"
_LOCK = ".running"
_GRACE = 2.0  # seconds between asking a run to stop, and killing it


def stop(process: subprocess.Popen) -> None:
    """A launcher, with all that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
        return
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGTERM)


def _record(status: str, start: float) -> None:
    Path(ENDED + ".new").write_text(json.dumps({"fault": status, "seconds": time.monotonic() - start}))
    os.replace(ENDED + ".new", ENDED)


def _end_all(solver: subprocess.Popen) -> None:
    """This process goes with them: it leads their group."""
    if sys.platform == "win32":
        stop(solver)
        return
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.killpg(0, signal.SIGTERM)
    with suppress(subprocess.TimeoutExpired):
        solver.wait(_GRACE)
    os.killpg(0, signal.SIGKILL)


def main(timeout: float | None, command: list[str]) -> None:
    with open(_LOCK, "w") as lock:
        with suppress(ImportError, OSError):  # Windows, and some disks, have no such locks
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)  # an earlier launcher may still be at work here
        if Path(ENDED).exists():
            return
        Path(OUTPUTS).unlink(missing_ok=True)
        start = time.monotonic()
        with open(LOG, "wb") as log:
            try:
                solver = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=subprocess.STDOUT)
            except OSError as error:
                _record(f"it could not be started ({error.strerror}: {command[0]})", start)
                return
        signal.signal(signal.SIGTERM, lambda *_: _end_all(solver))
        try:
            code = solver.wait(timeout)
        except subprocess.TimeoutExpired:
            _record(f"{TIMED_OUT} {timeout:g} s", start)
            _end_all(solver)
        else:
            _record(f"it ended with the code {code}" if code else "", start)


if __name__ == "__main__":
    main(float(sys.argv[1]) or None, sys.argv[2:])
