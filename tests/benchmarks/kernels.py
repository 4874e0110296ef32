"""Summation against difference, and the summation kernel's rate of arithmetic."""

import argparse
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from workloads import WORKLOADS, job, seconds, simulated

from lpcm.cml.batches import sizes
from lpcm.cml.recurrences import by_summation, scratch
from lpcm.fitting.estimates import core_of


def operations(patterns):
    """Multiplications and additions in the three passes, over the scores that matter only."""
    total = 0
    for g in range(len(patterns.item_start) - 1):
        top = patterns.top[patterns.v_items[patterns.item_start[g] : patterns.item_start[g + 1]]]
        scores, reach = (
            patterns.score[patterns.cell_start[g] : patterns.cell_start[g + 1]],
            top.cumsum(),
        )
        window = np.minimum(reach, scores[-1]) - np.maximum(0, scores[0] - reach[-1] + reach) + 1
        total += 3 * 2 * (window * (top + 1)).sum()
    return total


def kernel_seconds(likelihood, alpha):
    patterns, expected = likelihood.pool.patterns, np.zeros(likelihood.offset.shape)
    work = scratch(*(int(x.max()) for x in sizes(patterns)), expected.shape[1])
    point, _ = likelihood._point(alpha)
    return seconds(partial(by_summation, point, patterns, work, expected), 201)


def matrix_product_rate():
    a = np.random.default_rng(0).random((1500, 1500))
    with threadpool_limits(1):
        return 2 * len(a) ** 3 / seconds(lambda: a @ a, 5) / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peak", type=float, help="GFLOP/s of one core (default: measured by BLAS)"
    )
    peak = parser.parse_args().peak or matrix_product_rate()
    print(f"Peak of one core: {peak:.0f} GFLOP/s\n")
    print("| Workload | Evaluations | Summation | Difference | Summation kernel | Share of peak |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, (size, reading, fitting) in WORKLOADS.items():
        fit = job(simulated(*size), reading, fitting)
        alpha = core_of(fit).solution.alpha
        both = [
            core_of(fit).model.likelihood(algorithm) for algorithm in ("summation", "difference")
        ]
        times = " | ".join(f"{1e3 * seconds(partial(x.evaluate, alpha), 21):.2f} ms" for x in both)
        rate = operations(both[0].pool.patterns) / kernel_seconds(both[0], alpha) / 1e9
        evaluations = fit.history["evaluations"].sum()
        print(f"| {name} | {evaluations} | {times} | {rate:.1f} GFLOP/s | {rate / peak:.0%} |")


if __name__ == "__main__":
    main()
