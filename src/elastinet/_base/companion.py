"""A second process that saves the first some time, and that the first can do without."""

import os
import subprocess
import sys


def start_companion(module: str) -> "subprocess.Popen[bytes] | None":
    """Run a module, with pipes for its input and output. Return None if it cannot start."""
    # It must import the very modules that this process would, and needs no BLAS pool.
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(sys.path),
        "OPENBLAS_NUM_THREADS": "1",
    }
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
    except OSError:
        return None
