import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def regenerate(script, folder):
    figure = folder / "figure.png"
    command = [sys.executable, EXAMPLES / script, "--quick", "-o", figure]
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    assert figure.read_bytes().startswith(b"\x89PNG")
    return output


@pytest.mark.slow
def test_lindners_figure(tmp_path):
    output = regenerate("lindner_figure4.py", tmp_path)
    assert float(re.search(r"= (\S+),", output)[1]) == pytest.approx(1.27e-3, rel=0.04)
    assert float(re.search(r"takes (\S+) times", output)[1]) == pytest.approx(25, rel=0.2)


@pytest.mark.slow
def test_muellers_comparison(tmp_path):
    radii = re.findall(r"lre (\S+), aac (\S+),", regenerate("mueller_chains.py", tmp_path))
    right, wide, narrow = (float(lre) / float(aac) for lre, aac in radii)
    assert (right == pytest.approx(1, abs=0.1), wide > 3, narrow < 0.4) == (True, True, True)


@pytest.mark.slow
def test_schreibers_figures(tmp_path):
    lines = re.findall(r"(\d+) discrete, (\S+) samples; eq. \(6\): (\S+)", regenerate("schreiber_figures.py", tmp_path))
    assert [int(points) for points, _, _ in lines] == [0, pytest.approx(13, abs=1), 2]  # 0.7 ** 13 is just below 0.01
    for _, taken, predicted in lines:
        assert int(taken.replace(",", "")) == pytest.approx(int(predicted.replace(",", "")), rel=0.2)
