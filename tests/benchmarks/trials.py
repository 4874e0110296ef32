"""Time `analyze` and the checks on long and large trials, or single fits, beside another checkout.

Each checkout runs in a process of its own, and the two take turns, so that both meet the same load.
"""

import argparse
import multiprocessing
import sys
import time
import warnings
from functools import partial
from pathlib import Path

HERE = Path(__file__).parents[2]


def serve(checkout, pipe):
    """Import lpcm from the checkout, and time each workload that is asked for."""
    sys.path.insert(0, str(checkout))
    import workloads

    if Path(workloads.lpcm.__file__).parents[1] != checkout:
        sys.exit(f"{checkout} holds no lpcm.")
    warnings.simplefilter("ignore")
    pipe.send((list(workloads.TRIALS), list(workloads.WORKLOADS)))
    calls = {}
    while name := pipe.recv():
        if name not in calls:
            calls[name] = prepared(workloads, name)
        wall, cpu = time.perf_counter(), time.process_time()
        calls[name]()
        pipe.send((time.perf_counter() - wall, time.process_time() - cpu))


def prepared(workloads, name):
    """The call to time, once a first one has loaded the kernels."""
    if name in workloads.WORKLOADS:
        size, reading, fitting = workloads.WORKLOADS[name]
        call = partial(workloads.job, workloads.simulated(*size), reading, fitting)
        call()
        return call
    workloads.analyze_and_check(workloads.trial(120, 20, 4, 5))
    return partial(workloads.analyze_and_check, workloads.trial(*workloads.TRIALS[name]))


def started(checkout):
    ours, theirs = multiprocessing.Pipe()
    context = multiprocessing.get_context("spawn")
    context.Process(target=serve, args=(checkout.resolve(), theirs), daemon=True).start()
    theirs.close()
    return ours


def timed(pipe, name):
    pipe.send(name)
    return pipe.recv()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="the folder of another checkout")
    parser.add_argument("--only", action="append", help="a workload's name")
    parser.add_argument("--fits", action="store_true", help="the workloads of peers.py")
    parser.add_argument("--repeats", type=int, default=1, help="the fastest counts")
    arguments = parser.parse_args()
    pipes = [started(checkout) for checkout in (HERE, arguments.beside) if checkout]
    (trials, fits), *_ = [pipe.recv() for pipe in pipes]
    print("| Workload | Clock | CPU |" + " Beside: clock | CPU | Ratios |" * (len(pipes) - 1))
    print("|" + " --- |" * 3 * len(pipes))
    for name in arguments.only or (fits if arguments.fits else trials):
        runs = [[timed(pipe, name) for pipe in pipes] for _ in range(arguments.repeats)]
        best = [min(run[side][i] for run in runs) for side in range(len(pipes)) for i in (0, 1)]
        cells = [f"{seconds:.3g} s" for seconds in best]
        if arguments.beside:
            cells.append(f"{best[2] / best[0]:.2f}×, {best[3] / best[1]:.2f}×")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    for pipe in pipes:
        pipe.send(None)


if __name__ == "__main__":
    main()
