"""Time lpcm beside eRm and psychotools, on the same simulated data in one run.

Needs R, with Debian's r-cran-erm and r-cran-psychotools. A peer that is absent is passed over.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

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


def in_turns(call, peer, rounds):
    """Like `run_peer`, with the median times of both. Turns let them meet the same load."""
    ours, theirs = [seconds(call, 21)], []
    for _ in range(rounds):
        if (result := peer()) is None:
            return None
        ours.append(seconds(call, 21))
        theirs.append(result[1])
    return result[0], median(ours), median(theirs), result[2]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=WORKLOADS, action="append")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each peer")
    arguments, behind = parser.parse_args(), False
    rounds = arguments.rounds
    print("| Workload | lpcm | Peer | Its time | Ratio | Our ln L less theirs |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in arguments.only or WORKLOADS:
        size, reading, fitting = WORKLOADS[name]
        frame = simulated(*size)
        call = partial(job, frame, reading, fitting)
        llf = call().llf
        for peer in PEERS[name]:
            if (result := in_turns(call, partial(run_peer, peer, name, frame), rounds)) is None:
                print(f"{peer} is not installed.", file=sys.stderr)
                continue
            version, ours, theirs, their_llf = result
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
