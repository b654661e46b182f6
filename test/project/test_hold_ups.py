"""Which failures are run again, seen in a pytest of their own."""

import os
import subprocess
import sys

import pytest

from rigs.hold_ups import HELD_UP
from rigs.shared_robots import ROOT

TEST = """
import pytest

runs = []

@pytest.fixture
def node():
    yield
    print({said!r})

@pytest.mark.{mark}
def test_it(node):
    runs.append(1)
    assert len(runs) > {failures}
"""


@pytest.mark.holds_up
@pytest.mark.parametrize(
    ("said", "mark", "failures", "outcome", "again"),
    [
        (HELD_UP, "ros", 0, "1 passed", False),
        (HELD_UP, "ros", 1, "1 passed", True),
        (HELD_UP, "ros", 2, "1 failed", True),
        (HELD_UP, "holds_up", 1, "1 failed", False),
        ("The clock jumped", "ros", 1, "1 failed", False),
    ],
)
def test_only_a_hold_up_earns_one_more_run(tmp_path, said, mark, failures, outcome, again):
    (tmp_path / "test_it.py").write_text(TEST.format(said=said, mark=mark, failures=failures))
    path = os.pathsep.join([str(ROOT / "test"), *sys.path])
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "rigs.hold_ups"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.stdout.splitlines()[-1].startswith(outcome), run.stdout + run.stderr
    assert ("was run again" in run.stdout) == again
