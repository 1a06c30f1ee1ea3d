"""Finds the highest load at which a queue still meets a deadline target, by bisection. Needs OMNeT++.

The target: at most one job in a hundred waits longer than 100 ms. Each step asks only whether that holds, so a load
that is far from the limit takes a short run.

    make -C examples/omnetpp/mm1 && python examples/highest_load.py
"""

import math
from pathlib import Path

import lre_bridge

MODEL = Path(__file__).parent / "omnetpp" / "mm1"
TARGET = "P(waitingTime > 100ms) < 0.01"


def main() -> None:
    meets, misses = 0.3, 0.9
    for step in range(6):
        load = (meets + misses) / 2
        command = ["./mm1", f"--**.load={load}", f"--seed-set={step}"]
        (result,) = lre_bridge.run(command, ask=TARGET, max_error=0.03, cwd=MODEL)
        tail = result.estimate("tail")
        print(f"load {load:.3f}: P = {tail.value:.4f}, {tail.decision} after {result.samples:,} samples")
        # A load so near the limit that the run leaves it undecided has not been shown to meet the target.
        meets, misses = (load, misses) if tail.decision == "below" else (meets, load)
    exact = meets * math.exp(-(1 - meets) * 10)
    print(f"The highest load that was shown to meet the target is {meets:.3f}; there the exact P is {exact:.4f}.")


if __name__ == "__main__":
    main()
