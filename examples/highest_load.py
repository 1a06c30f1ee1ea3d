"""Finds the highest load at which a queue still meets a deadline target. Needs OMNeT++.

The target: at most one job in a hundred waits longer than 100 ms. The search asks at each load only whether that
holds, so a load that is far from the limit takes a short run.

    make -C examples/omnetpp/mm1 && python examples/highest_load.py
"""

import math
from pathlib import Path

import lre_bridge

MODEL = Path(__file__).parent / "omnetpp" / "mm1"
TARGET = "P(waitingTime > 100ms) < 0.01"


def main() -> None:
    results = lre_bridge.run(["./mm1"], ask=TARGET, search="**.load=0.3..0.9", cwd=MODEL)
    for result in results:
        tail = result.estimate("tail")
        print(
            f"load {result.variables['load']}: P = {tail.value:.4f}, {tail.decision} after {result.samples:,} samples"
        )
    [limit] = results.conclusions
    print(limit.sentence)
    exact = limit.true_at * math.exp(-(1 - limit.true_at) * 10)
    print(f"The highest load that was shown to meet the target is {limit.true_at}; there the exact P is {exact:.4f}.")


if __name__ == "__main__":
    main()
