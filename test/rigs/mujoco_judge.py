"""MuJoCo as the judge of robots that are read from MJCF, and random models for it."""

import numpy as np
import pytest

from robokin_ros import Scene
from robokin_ros.kernel.collision.queries import link_poses

mujoco = pytest.importorskip("mujoco")
_KINDS = ("sphere", "capsule", "cylinder", "box", "ellipsoid", "mesh")


class Judge:
    def __init__(self, model, robot, chain):
        self.model, self.data = model, mujoco.MjData(model)
        self.robot, self.chain, self.scene = robot, chain, Scene(chain)
        self.tree = chain.group.tree

    def move_at_random(self, rng):
        """Give MuJoCo and the scene the same joint positions. Returns those of the chain."""
        positions = {}
        for name in self.robot.joint_names:
            joint = self.tree.joints[name]
            reach = 0.2 if joint.kind == "prismatic" else 3
            is_limited = np.isfinite(joint.lower)
            positions[name] = rng.uniform(
                *(joint.lower, joint.upper) if is_limited else (-reach, reach)
            )
        for name, mimic in self.tree.resolved_mimics.items():
            if self.tree.joints[name].moves and (i := self._id("JOINT", name)) >= 0:
                value = mimic.multiplier * positions[mimic.source] + mimic.offset
                self.data.qpos[self.model.jnt_qposadr[i]] = value
        mujoco.mj_fwdPosition(self.model, self.data)
        q = np.array([positions.pop(name) for name in self.chain.joint_names])
        self.scene.set_joints(positions)
        return q

    def pose_error(self, q):
        """The largest difference in the pose of any named body or site."""
        ours, data, worst = link_poses(self.scene.world.snapshot(), q), self.data, 0
        bodies = {self.model.body(i).name: i for i in range(self.model.nbody)}
        sites = {self.model.site(i).name: i for i in range(self.model.nsite)}
        for name, xyz, rotation in [
            *((name, data.xpos[i], data.xmat[i]) for name, i in bodies.items() if name),
            *(
                (name + "_site" * (name in bodies), data.site_xpos[i], data.site_xmat[i])
                for name, i in sites.items()
                if name
            ),
        ]:
            theirs = np.column_stack([rotation.reshape(3, 3), xyz])
            worst = max(worst, np.abs(ours[name][:3] - theirs).max())
        return worst

    def contact_differences(self, q, depth=1e-3):
        """The pairs of links that only MuJoCo, and that only we, find overlapping by `depth`."""
        theirs = {}
        for contact in self.data.contact:
            pair = frozenset(self._link(geom) for geom in contact.geom)
            theirs[pair] = max(theirs.get(pair, 0), -contact.dist)
        ours = {frozenset(found.names): found.depth for found in self.scene.contacts(q)}
        missed = {pair for pair in theirs.keys() - ours if theirs[pair] > depth}
        extra = {pair for pair in ours.keys() - theirs if ours[pair] > depth}
        return missed, extra, len(theirs)

    def _id(self, kind, name):
        return mujoco.mj_name2id(self.model, getattr(mujoco.mjtObj, f"mjOBJ_{kind}"), name)

    def _link(self, geom):
        body = self.model.geom_bodyid[geom]
        return self.model.body(body).name or f"body_{body}"


def random_model(rng, bodies=7):
    """An arm with side branches, which writes poses, sizes and defaults in every way."""
    degrees = rng.random() < 0.5
    unit = 180 / np.pi if degrees else 1

    def numbers(values):
        return " ".join(f"{value:.6g}" for value in np.ravel(values))

    def orientation():
        forms = {
            "quat": rng.normal(size=4),
            "axisangle": rng.normal(size=4) * [1, 1, 1, unit],
            "euler": rng.normal(size=3) * unit,
            "xyaxes": rng.normal(size=6),
            "zaxis": rng.normal(size=3) if rng.random() < 0.7 else [0, 0, -1],
        }
        key = rng.choice([*forms, ""])
        return f'{key}="{numbers(forms[key])}"' if key else ""

    def pose(reach=0.1):
        return f'pos="{numbers(rng.uniform(-reach, reach, 3))}" {orientation()}'

    def a_class(attribute="class"):
        return rng.choice(["", f'{attribute}="outer"', f'{attribute}="inner"'])

    def geom():
        kind, place = rng.choice(_KINDS), pose(0.05)
        if kind == "mesh":
            return f'<geom type="mesh" mesh="wedge" {place} {a_class()}/>'
        if kind != "sphere" and rng.random() < 0.4:
            place = f'fromto="{numbers(rng.uniform(-0.1, 0.1, 6))}"'
        size = numbers(rng.uniform(0.02, 0.06, rng.integers(1, 4)))
        return f'<geom type="{kind}" size="{size}" {place} {a_class()}/>'

    def joint(name):
        kind = rng.choice(["hinge", "slide"], p=[0.8, 0.2])
        scale = unit if kind == "hinge" else 0.05
        limits = f'range="{numbers(np.sort(rng.uniform(-3, 3, 2)) * scale)}"' * rng.integers(2)
        anchor = f'pos="{numbers(rng.uniform(-0.05, 0.05, 3))}"' * rng.integers(2)
        return (
            f'<joint name="{name}" type="{kind}" axis="{numbers(rng.normal(size=3))}" {anchor} '
            f'ref="{rng.normal() * scale:.4g}" {limits} {a_class()}/>'
        )

    def framed(text):
        return (
            f"<frame {pose()} {a_class('childclass')}>{text}</frame>"
            if rng.random() < 0.25
            else text
        )

    def body(number, inside=""):
        count = rng.choice([1, 2] if number < 3 else [0, 1, 2])
        joints = "".join(joint(f"j{number}_{k}") for k in range(count))
        site = f'<site name="{rng.choice(["b", "s"])}{number}" {pose()} {a_class()}/>'
        parts = joints + framed(geom()) + framed(site) + inside
        return framed(f'<body name="b{number}" {pose()} {a_class("childclass")}>{parts}</body>')

    text = ""
    for number in reversed(range(bodies)):
        text = body(number, text + (body(bodies + number) if number == 2 else ""))
    sequence = "".join(rng.choice([c, c.upper()]) for c in rng.permutation(list("xyz")))
    scale = numbers(rng.uniform(0.5, 1.5) * np.ones(3))
    return f"""<mujoco>
      <compiler angle="{"degree" if degrees else "radian"}" eulerseq="{sequence}"/>
      <default>
        <geom size="0.03 0.04 0.05"/>
        <default class="outer">
          <geom size="0.02 0.06" {orientation()}/><site {orientation()}/><joint pos="0.02 0 0.01"/>
          <default class="inner"><site {pose()}/><joint range="-0.1 0.2"/></default>
        </default>
      </default>
      <asset>
        <mesh name="wedge" vertex="0 0 0  .1 0 0  0 .08 0  0 0 .06  .02 .02 .01  .1 .08 0"
          scale="{scale}" refpos="0.03 0.01 0" refquat="{numbers(rng.normal(size=4))}"/>
      </asset>
      <worldbody>{text}</worldbody>
      <contact><exclude body1="b1" body2="b4"/></contact>
    </mujoco>"""
