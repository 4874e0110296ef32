"""Time and memory as the number of persons grows, and the cost of randomisations."""

import tracemalloc
from functools import partial

from workloads import TRIAL, WORKLOADS, job, seconds, simulated

import lpcm

DOSES = {"person": "person", "time": "time", "doses": "dose"}
SERIES = {  # 20 items, 4 categories, 2 visits
    "complete, two arms": ({}, TRIAL, [1_000, 10_000, 100_000, 1_000_000]),
    "own dose, 5% blank": ({"blanks": 0.05, "doses": True}, DOSES, [1_000, 10_000]),
}


def peak_megabytes(function):
    """The most memory that a call holds at once. The kernels allocate none of their own."""
    tracemalloc.start()
    function()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main():
    print("| Data | Persons | Time | Peak memory | The frame itself |")
    print("| --- | --- | --- | --- | --- |")
    for name, (kind, reading, sizes) in SERIES.items():
        for persons in sizes:
            frame = simulated(persons, 20, 4, 2, **kind)
            run = partial(job, frame, reading, {})
            time, size = seconds(run, 7), frame.memory_usage().sum() / 1e6
            print(
                f"| {name} | {persons:,} | {time:.3f} s | {peak_megabytes(run):.1f} MB | "
                f"{size:.1f} MB |",
                flush=True,
            )
    fit = job(simulated(*WORKLOADS["trial"][0]), TRIAL, {})
    time = seconds(partial(lpcm.randomization_test, fit, seed=0, progress=False), 3)
    print(f"\n1,000 randomisations of the trial workload under Model 2: {time:.2f} s")


if __name__ == "__main__":
    main()
