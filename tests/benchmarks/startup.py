"""Time the command's start, with and without compiled kernels.

The commands take turns, so that all meet the same load. Python may write its bytecode, which an
installed package has.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from calibration_cells import WOODWORTH

FLAGS = (
    "--person id --time occasion --group intervention --control 4 --items cesd[0-9]* "
    "--categories 1-4 --reverse cesd04,cesd08,cesd12,cesd16 --duplicates first"
)


def timed(*arguments, **environment):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def main():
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
    _, *rounds = [[timed(*arguments) for arguments in commands.values()] for _ in range(8)]
    with tempfile.TemporaryDirectory() as cache:
        cold = timed("-m", "lpcm", "demo", NUMBA_CACHE_DIR=cache)
    print("| Command | Time |\n| --- | --- |")
    for name, times in zip(commands, zip(*rounds, strict=True), strict=True):
        print(f"| {name} | {statistics.median(times):.2f} s |")
    print(f"| `lpcm demo`, first run | {cold:.1f} s |")


if __name__ == "__main__":
    main()
