"""The driver in one network namespace and the servo in another, joined by a link that is cut.

Neither namespace has any other interface, so DDS cannot leave them.
"""

import json
import os
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

SIDES = [f"rk{os.getpid()}{side}" for side in ("arm", "pc")]


def ip(*arguments):
    return subprocess.run(
        ["ip", *arguments], capture_output=True, text=True, timeout=20, check=True
    )


@pytest.fixture
def link():
    """Returns a function that sets the link up or down."""
    if not shutil.which("ip"):
        pytest.skip("network namespaces need the ip command (iproute2)")
    try:
        try:
            for side in SIDES:
                ip("netns", "add", side)
            ip(
                "-n",
                SIDES[0],
                "link",
                "add",
                "wire",
                "type",
                "veth",
                "peer",
                "wire",
                "netns",
                SIDES[1],
            )
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made here: {error.stderr.strip()}")
        for number, side in enumerate(SIDES, 1):
            ip("-n", side, "address", "add", f"192.0.2.{number}/24", "dev", "wire")
            for interface in ("lo", "wire"):
                ip("-n", side, "link", "set", interface, "up")
        yield lambda state: ip("-n", SIDES[0], "link", "set", "wire", state)
    finally:
        for side in SIDES:
            subprocess.run(["ip", "netns", "delete", side], capture_output=True, check=False)


def records(process):
    """What `observe` has printed so far, in whole lines."""
    return [json.loads(line) for line in process.log.split("\n")[:-1] if line.startswith("{")]


@pytest.mark.parametrize("output", ["position", "trajectory"])
def test_the_arm_stops_when_the_link_is_cut_and_resumes_without_a_jump(probe, link, output):
    environment = {**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}

    def run(side, command):
        return probe.run(["ip", "netns", "exec", side, *command], env=environment)

    for side, node in zip(SIDES, ("sim_node", "servo_node"), strict=True):
        run(side, probe.command_of(node, robot="planar_2r", output=output))
    arm, user = (
        run(side, [sys.executable, __file__, probe.namespace, role])
        for side, role in zip(SIDES, ("arm", "user"), strict=True)
    )

    def positions():
        return np.array([record["q"] for record in records(arm)]).reshape(-1, 2)

    def travelled_since(start):
        return len(q := positions()) > start and np.abs(q[-1] - q[start]).max()

    probe.wait(lambda: travelled_since(0) > 0.03)
    link("down")
    probe.wait(lambda: records(user)[-1]["code"] == probe.Status.NO_JOINT_STATES)
    probe.wait(lambda: len(np.unique(positions()[-100:], axis=0)) == 1)
    at_rest = len(positions()) - 1
    link("up")
    probe.wait(lambda: travelled_since(at_rest) > 0.03)

    # What the servo sent into the cut is a quarter of a second ahead. Had any of it been
    # delivered late, the arm would have leapt, and not started again gently from rest.
    after = positions()[at_rest:]
    steps = [np.abs(b - a).max() for a, b in pairwise(after) if (a != b).any()]
    cruise = np.median(steps)  # one period's travel
    assert steps[0] < 12 * cruise


def observe(namespace, role):
    """Runs inside a namespace: prints the joints, or streams a twist and prints the status."""
    import rclpy
    from ros_probe import Probe

    rclpy.init(args=[])
    probe = Probe(namespace, Path())
    heard = probe.joint_states() if role == "arm" else probe.statuses()
    if role == "user":
        probe.stream([-0.02, 0, 0, 0, 0, 0])
    while True:
        message = probe.wait(lambda: heard and heard.pop(0))
        record = {"q": list(message.position)} if role == "arm" else {"code": message.code}
        print(json.dumps(record), flush=True)


if __name__ == "__main__":
    observe(*sys.argv[1:])
