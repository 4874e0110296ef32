"""Time the command's start, with and without compiled kernels."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from calibration_cells import WOODWORTH
from workloads import seconds

FLAGS = (
    "--person id --time occasion --group intervention --control 4 --items cesd[0-9]* "
    "--categories 1-4 --reverse cesd04,cesd08,cesd12,cesd16 --duplicates first"
)


def run(*arguments, **environment):
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)


def main():
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        run("-m", "lpcm", "demo", NUMBA_CACHE_DIR=cache)
        cold = time.perf_counter() - start
    commands = {
        "`lpcm --help`": ("-m", "lpcm", "--help"),
        "`lpcm demo`": ("-m", "lpcm", "demo"),
        "Importing numpy, pandas, scipy.stats, xarray, numba and pyplot": (
            "-c",
            "import numpy, pandas, scipy.stats, xarray, numba, matplotlib.pyplot",
        ),
    }
    if WOODWORTH.exists():
        report = os.path.join(tempfile.mkdtemp(), "report.html")
        command = ("-m", "lpcm", "analyze", WOODWORTH, *FLAGS.split(), "--report", report)
        commands["`lpcm analyze --report` on the Woodworth trial"] = command
    print("| Command | Time |\n| --- | --- |")
    for name, arguments in commands.items():
        print(f"| {name} | {seconds(partial(run, *arguments), 5):.2f} s |")
    print(f"| `lpcm demo`, first run | {cold:.1f} s |")


if __name__ == "__main__":
    main()
