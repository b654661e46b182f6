"""What the user can change on the page: the sliders, the buttons and the draggable targets."""

import time
from collections.abc import Callable, Hashable
from html import escape
from typing import Any

import numpy as np

from robokin_ros import transforms
from robokin_ros.kernel.ik.search import GOALS
from robokin_ros.model.tree import Joint
from robokin_ros.viewer.drawing import wxyz_of
from robokin_ros.viewer.preview import Preview

# Queues an action for the viewer's thread. It replaces a waiting action that has the same key.
Submit = Callable[[Hashable, Callable[[], None]], None]
_MAX_OTHER_SLIDERS = 100
_MAX_RANGE = 20.0  # rad or m; a slider for a wider range could not be used


class Controls:
    """`size` is the extent of the arm, in m. All names are shown as plain text."""

    def __init__(self, server: Any, preview: Preview, size: float, submit: Submit) -> None:
        self._preview, self._submit = preview, submit
        gui, group = server.gui, preview.arm.group
        self._dragged: int | None = None
        gui.set_panel_label(f"{group.base} to {', '.join(group.tips)}")
        self._status = gui.add_html("")
        self._positions, self._targets = [], []
        with gui.add_folder("Target"):
            for tip, name in enumerate(group.tips):
                self._positions.append(gui.add_vector3(name, (0.0, 0.0, 0.0), step=0.001, hint="m"))
                self._targets.append(
                    server.scene.add_transform_controls(
                        f"/targets/{tip}", 0.22 * size, depth_test=False
                    )
                )
                self._connect_target(tip)
            goal = gui.add_dropdown("Match", GOALS, initial_value=preview.goal)
            self._on_update(goal, lambda: preview.set_goal(goal.value))
            self._branches = gui.add_button_group("IK solution", ("Previous", "Next"))
            self._branches.on_click(lambda event: self._click(self._step, event.target.value))
            self._plan = gui.add_button("Plan and play")
            self._plan.on_click(lambda _: self._click(lambda: preview.plan(time.monotonic())))
            release = gui.add_button("Reset the target", color="gray")
            release.on_click(lambda _: self._click(preview.release_targets))
        self._sliders: dict[str, Any] = {}
        with gui.add_folder("Joints"):
            for joint in group.joints:
                self._add_slider(gui, joint)
        used = {*group.joint_names, *group.locked}
        if others := [name for name in group.tree.own_joints if name not in used]:
            with gui.add_folder("Other joints", expand_by_default=False):
                for name in others[:_MAX_OTHER_SLIDERS]:
                    self._add_slider(gui, group.tree.joints[name])
        self.shapes = gui.add_dropdown("Shapes", ("visual", "collision"))
        self._on_update(self.shapes, lambda: None)
        self._warnings = gui.add_html("")

    def show(self, lines: list[str], warnings: list[str]) -> None:
        """Bring the controls up to date with the preview, and show these lines of text."""
        preview = self._preview
        self._status.content = _paragraphs(lines, "min-height: 6em")
        self._warnings.content = _paragraphs(warnings, "color: #9c4221")
        self._plan.disabled = preview.solution is None
        positions = dict(
            zip(preview.arm.group.tree.model.joint_index, preview.all_positions, strict=True)
        )
        positions.update(zip(preview.arm.joint_names, preview.q.tolist(), strict=True))
        for name, slider in self._sliders.items():
            _set_value(slider, min(max(round(positions[name], 3), slider.min), slider.max))
        for tip, pose in enumerate(preview.shown_targets()):
            _set_value(self._positions[tip], tuple(pose[:3, 3].round(3).tolist()))
            if tip != self._dragged:
                self._targets[tip].position, self._targets[tip].wxyz = pose[:3, 3], wxyz_of(pose)

    def _add_slider(self, gui: Any, joint: Joint) -> None:
        lower, upper = joint.lower, joint.upper
        if upper - lower > _MAX_RANGE:
            reach = 2.0 if joint.kind == "prismatic" else 2 * np.pi
            middle = joint.default_position
            lower, upper = max(lower, middle - reach), min(upper, middle + reach)
        lower, upper = np.ceil(lower * 1000) / 1000, np.floor(upper * 1000) / 1000
        if lower < upper:
            unit = "m" if joint.kind == "prismatic" else "rad"
            slider = gui.add_slider(
                joint.name, float(lower), float(upper), 0.001, float(lower), hint=unit, marks=()
            )
            self._sliders[joint.name] = slider
            self._on_update(
                slider, lambda: self._preview.set_joint(joint.name, float(slider.value))
            )

    def _connect_target(self, tip: int) -> None:
        handle, typed = self._targets[tip], self._positions[tip]

        def drag() -> None:
            pose = transforms.from_quaternion(np.roll(handle.wxyz, -1), handle.position)
            self._preview.set_target(tip, pose)

        def place() -> None:
            pose = self._preview.shown_targets()[tip].copy()
            pose[:3, 3] = typed.value
            self._preview.set_target(tip, pose)

        async def on_drag(event: Any) -> None:
            self._dragged = None if event.phase == "end" else tip
            self._submit(("target", tip), drag)

        handle.on_update(on_drag)
        self._on_update(typed, place)

    def _step(self, direction: str) -> None:
        if count := len(self._preview.solutions):
            self._preview.branch = (
                self._preview.branch + (1 if direction == "Next" else -1)
            ) % count

    def _click(self, action: Callable[..., None], *arguments: object) -> None:
        self._submit(object(), lambda: action(*arguments))

    def _on_update(self, control: Any, action: Callable[[], None]) -> None:
        async def changed(event: Any) -> None:
            if event.client is not None:  # and not by `show`
                self._submit(id(control), action)

        control.on_update(changed)


def _set_value(control: Any, value: Any) -> None:
    """Only a change is sent, so that it does not interrupt the user's typing."""
    if not np.allclose(control.value, value, rtol=0, atol=6e-4):
        control.value = value


def _paragraphs(lines: list[str], style: str) -> str:
    texts = "".join(f'<p style="margin: 0 0 0.4em">{escape(line)}</p>' for line in lines)
    return f'<div style="padding: 0.3em 0.9em; font-size: 0.85em; {style}">{texts}</div>'
