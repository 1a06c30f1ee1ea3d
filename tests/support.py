"""Helpers that many tests share."""

import os
import subprocess
import sys

import numpy as np
import pytest


def lre_bridge(*arguments, **options):
    """Runs the command line in a process of its own."""
    options = {"capture_output": True, "text": True, "timeout": 240} | options
    return subprocess.run([sys.executable, "-m", "lre_bridge", *map(str, arguments)], **options)


def skip_unless_required(variable, reason):
    if os.environ.get(variable) == "1":
        pytest.fail(f"{variable}=1, but {reason}")
    pytest.skip(reason)


def missing_omnetpp(reason):
    skip_unless_required("LRE_REQUIRE_OMNETPP", reason)


def mm1_waits(load, n, seed):
    """Waiting times, in mean service times, of a queue that starts empty: P(W > x) = load · exp(-(1 - load) x)."""
    rng = np.random.default_rng(seed)
    steps = rng.exponential(1, n - 1) - rng.exponential(1 / load, n - 1)
    walk = np.append(0, np.cumsum(steps))
    return walk - np.minimum.accumulate(walk)
