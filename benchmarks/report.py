"""What it costs to show many results, beside saving the same results as JSON.

python -m benchmarks.report [--results 1000]
"""

import argparse
import io
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lre_bridge import Evaluator, Result
from lre_bridge.report.outputs import write
from lre_bridge.report.terminal import print_results

PAIRS = 3
# The time until the browser has drawn the effect of an action, in seconds.
TIMED = """async (action) => {
  const start = performance.now();
  const filter = document.getElementById("filter");
  if (action === "sort") document.querySelector("#results th:last-child").click();
  else { filter.value = "host[7]"; filter.dispatchEvent(new Event("input")); }
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return (performance.now() - start) / 1000;
}"""


def make_results(count: int) -> list[Result]:
    """Ten statistics of many hosts, each with its own curve and course."""
    rng, results = np.random.default_rng(0), []
    for index in range(count):
        evaluator = Evaluator(unit="s")
        evaluator.update(rng.exponential(0.01, 2000))
        results.append(replace(evaluator.result(), module=f"Net.host[{index // 10}]", name=f"delay{index % 10}"))
    return results


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    with redirect_stdout(io.StringIO()):
        work()
    return time.perf_counter() - start


def compare(name: str, work: Callable[[], object], peer_name: str, peer: Callable[[], object]) -> None:
    pairs = [(seconds(work), seconds(peer)) for _ in range(PAIRS)]
    ratio = statistics.median(ours / theirs for ours, theirs in pairs)
    print(f"| {name} | {statistics.median(ours for ours, _ in pairs):.2f} | {ratio:.2f} times {peer_name} |")


def in_browser(path: Path) -> None:
    program = os.environ.get("LRE_CHROMIUM") or shutil.which("chromium")
    if not program:
        print("Chromium is not installed, so the page was not opened.")
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page()
        print(f"| Chromium opens the page | {seconds(partial(page.goto, path.as_uri())):.2f} | |")
        for action in ("sort", "filter"):
            print(f"| it {action}s the table | {page.evaluate(TIMED, action):.2f} | |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=int, default=1000, help="on the page; five times as many are printed")
    count = parser.parse_args().results
    results = make_results(5 * count)
    print("| work | seconds | ratio |\n| --- | --- | --- |")
    python = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True)
    show_help = partial(python, [sys.executable, "-m", "lre_bridge", "run", "--help"])
    compare("`run --help`", show_help, "`import numpy`", partial(python, [sys.executable, "-c", "import numpy"]))
    with tempfile.TemporaryDirectory() as folder:
        saved, page = Path(folder, "a.json"), Path(folder, "a.html")
        save = partial(write, results, saved)
        compare(f"the table of {len(results):,} results", partial(print_results, results), "saving them as JSON", save)
        few = results[:count]
        compare(f"the page of {count:,}", partial(write, few, page), "saving them as JSON", partial(write, few, saved))
        in_browser(page)
        print(f"\nThe page has {page.stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
