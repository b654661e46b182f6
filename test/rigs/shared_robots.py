"""The robots that tests run on: the bundled ones, and public URDFs beside the checkout."""

import json
from pathlib import Path

import numpy as np
import pytest

from robokin_ros import load_robot

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
BUNDLED = ["planar_2r", "planar_3r", "scara", "puma560", "ur5e", "panda"]

needs_shared = pytest.mark.skipif(
    not (SHARED / "robots").is_dir(), reason="the public robots in ../shared/robots are absent"
)
PUBLIC = [f"public/{file.stem}" for file in sorted(SHARED.glob("robots/*.json"))] or [
    pytest.param("public/absent", marks=needs_shared)
]


def urdf_of(name):
    return SHARED / "robots" / f"{name.removeprefix('public/')}.urdf"


def reference_of(name):
    """A public robot's base, tip, joints, limits, and reference poses and Jacobians."""
    return json.loads(urdf_of(name).with_suffix(".json").read_text())


def chain_of(name):
    """The chain of an entry of BUNDLED or PUBLIC."""
    if name in BUNDLED:
        return load_robot(name).chain()
    reference = reference_of(name)
    return load_robot(urdf_of(name)).chain(reference["base"], reference["tip"])


def random_joints(chain, rng, count=None):
    """Uniform inside the limits; a continuous joint stays within half a turn of zero."""
    lower = np.where(np.isfinite(chain.lower), chain.lower, -np.pi)
    upper = np.where(np.isfinite(chain.upper), chain.upper, np.pi)
    return rng.uniform(lower, upper, None if count is None else (count, len(lower)))
