"""Time lpcm beside eRm and psychotools, on the same simulated data in one run.

Needs R, with Debian's r-cran-erm and r-cran-psychotools. A peer that is absent is passed over.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from workloads import WORKLOADS, job, seconds, simulated

PEERS = {  # eRm is wrong on some data with blanks, and takes too long on 200 items
    "trial": ["eRm"],
    "survey": ["psychotools", "eRm"],
    "gaps": ["psychotools"],
    "long": ["psychotools"],
}


def run_peer(peer, workload, frame):
    """The peer's version, seconds and log-likelihood, or None if it is not installed."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "data.csv"
        frame.to_csv(file, index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), peer, workload, file]
        done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode == 3:
        return None
    if done.returncode:
        sys.exit(done.stderr)
    version, time, llf = done.stdout.split()[-3:]
    return version, float(time), float(llf)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=WORKLOADS, action="append")
    behind = False
    print("| Workload | lpcm | Peer | Its time | Ratio | Our ln L less theirs |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in parser.parse_args().only or WORKLOADS:
        size, reading, fitting = WORKLOADS[name]
        frame = simulated(*size)
        ours = seconds(partial(job, frame, reading, fitting), 21)
        llf = job(frame, reading, fitting).llf
        for peer in PEERS[name]:
            if (result := run_peer(peer, name, frame)) is None:
                print(f"{peer} is not installed.", file=sys.stderr)
                continue
            version, theirs, their_llf = result
            behind |= llf < their_llf - 1e-4
            print(
                f"| {name} | {1000 * ours:.1f} ms | {peer} {version} | {theirs:.1f} s | "
                f"{theirs / ours:,.0f}× | {llf - their_llf:.1e} |",
                flush=True,
            )
    if behind:
        sys.exit("A peer found a higher likelihood.")


if __name__ == "__main__":
    main()
