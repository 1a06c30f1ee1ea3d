import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "mm1_85_intervals.py"


@pytest.mark.slow
def test_the_figure_of_repeated_intervals(tmp_path):
    figure = tmp_path / "intervals.png"
    run = subprocess.run([sys.executable, SCRIPT, "--quick", "-o", figure], capture_output=True, text=True, check=True)
    held, rest = run.stdout.split(maxsplit=1)
    assert int(held) >= 18 and rest.startswith("of 20 intervals hold the exact 9.263e-10")
    assert figure.read_bytes().startswith(b"\x89PNG")
