import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from lre_bridge import Result
from tests.live import assert_agrees
from tests.support import lre_bridge


def test_the_demo_agrees_with_the_exact_curve():
    done = lre_bridge("demo", "--json", "--check", "--load", "0.9")
    assert done.returncode == 0, done.stderr
    assert_agrees(Result.from_dict(json.loads(done.stdout)["results"][0]), lambda x: 0.9 * np.exp(-10 * x))


def test_on_a_terminal_it_shows_progress_and_then_the_exact_answer():
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    command = [sys.executable, "-m", "lre_bridge", "demo", "--max-error", "0.1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment, text=True) as demo:
        os.close(theirs)
        screen = b""
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(4096):
                screen += chunk
        lines = demo.stdout.read().splitlines()
    assert b"Waiting for " in screen
    assert lines[0].startswith("P(waitingTime > ") and "exact" in " ".join(lines[3:7]) and max(map(len, lines)) <= 80


@pytest.mark.parametrize("flag", ["--load=1", "--max-error=0"])
def test_bad_flags_are_named(flag):
    done = lre_bridge("demo", flag)
    assert done.returncode == 2 and flag.partition("=")[0] in done.stderr
