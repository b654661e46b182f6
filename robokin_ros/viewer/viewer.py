"""The viewer's public interface, and the thread that keeps its page up to date."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import partial

from robokin_ros.collision.highlights import caption_of
from robokin_ros.collision.scene import Scene, world_for
from robokin_ros.errors import RobokinError, listing
from robokin_ros.model.manipulator import Group, Manipulator, by_tip, require_manipulator
from robokin_ros.planning.trajectory import Trajectory
from robokin_ros.planning.validation import checked_configuration
from robokin_ros.support.checks import exact_transform
from robokin_ros.support.conversions import JointsLike, PoseLike
from robokin_ros.viewer.controls import Controls
from robokin_ros.viewer.preview import Preview
from robokin_ros.viewer.scene_view import SceneView
from robokin_ros.viewer.server import DEFAULT_PORT, LOOPBACK, start_server

_PERIOD = 1 / 30  # s between two updates of the page


class Viewer:
    """A page that shows an arm. Get one from :func:`show`.

    Its methods return at once, and any thread may call them. It closes at the end of a ``with``
    block, or of the program.

    Attributes:
        url: The address to open in a browser.
        warnings: What could not be drawn or checked at the start.
    """

    def __init__(self, preview: Preview, host: str, port: int) -> None:
        self._preview, self._arm = preview, preview.arm
        self._actions: dict[Hashable, Callable[[], None]] = {}
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._server, self.url = start_server(host, port)
        try:
            self._view = SceneView(self._server, preview)
            self._controls = Controls(self._server, preview, self._view.size, self._submit)
            self._draw()
        except BaseException:
            self._server.stop()
            raise
        self.warnings = [*preview.warnings, *self._view.warnings]
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def set_joints(self, q: JointsLike) -> None:
        """Show the arm in a configuration. This ends a trajectory that is playing.

        Args:
            q: The joint positions, shape (n,), in rad or m.

        Raises:
            RobokinError: If ``q`` is not valid.
        """
        positions = checked_configuration(self._arm, q, "Joint positions")
        self._submit("arm", lambda: self._preview.set_joints(positions))

    def set_target(self, pose: PoseLike | Mapping[str, PoseLike]) -> None:
        """Move the target, as dragging it does.

        Args:
            pose: A pose (4, 4) in the base frame. For a group, give one for each tip, or a dict by
                the tips' names.

        Raises:
            RobokinError: If a pose is not a rigid transform.
        """
        given = by_tip(self._arm, pose, "The targets") if isinstance(self._arm, Group) else [pose]
        for tip, value in enumerate(given):
            if value is not None:
                target = exact_transform(value, "The target")
                self._submit(("target", tip), partial(self._preview.set_target, tip, target))

    def play(self, trajectory: Trajectory) -> None:
        """Play a trajectory once, in real time.

        Args:
            trajectory: A trajectory of the arm's joints, such as ``plan.trajectory``.

        Raises:
            RobokinError: If it is not a trajectory, or is for other joints.
        """
        if not isinstance(trajectory, Trajectory):
            raise RobokinError(
                f"play needs a Trajectory, not {type(trajectory).__name__}. Check plan.success, "
                "and give plan.trajectory."
            )
        if trajectory.joint_names != self._arm.joint_names:
            raise RobokinError(
                f"The trajectory is for {listing(trajectory.joint_names)}. Show that chain."
            )
        self._submit("arm", lambda: self._preview.play(trajectory, time.monotonic()))

    def wait(self) -> None:
        """Keep the page open until Ctrl-C is pressed, or until another thread closes it."""
        with suppress(KeyboardInterrupt):
            self._closed.wait()

    def close(self) -> None:
        """Stop the server."""
        if not self._closed.is_set():
            self._closed.set()
            self._thread.join()
            self._server.stop()

    def __enter__(self) -> Viewer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Viewer at {self.url}>"

    def _submit(self, key: Hashable, action: Callable[[], None]) -> None:
        with self._lock:
            self._actions.pop(key, None)  # so that it goes to the end
            self._actions[key] = action

    def _run(self) -> None:
        while not self._closed.wait(_PERIOD) and threading.main_thread().is_alive():
            with self._lock:
                actions, self._actions = self._actions, {}
            try:
                for action in actions.values():
                    action()
                if self._preview.advance(time.monotonic()) or actions:
                    self._draw()
            except RobokinError as error:
                self._controls.show([str(error)], [])

    def _draw(self) -> None:
        preview, lines = self._preview, []
        with self._server.atomic():
            if (nearest := self._view.draw(self._controls.shapes.value)) and nearest.names:
                lines.append(f"{caption_of(nearest)}.")
            if count := len(preview.solutions):
                lines.append(f"IK solution {preview.branch + 1} of {count}.")
            lines += [preview.message, *["Playing."] * preview.is_playing]
            self._controls.show(lines, [*preview.warnings, *self._view.warnings])


def show(
    chain: Manipulator,
    *,
    scene: Scene | None = None,
    host: str = LOOPBACK,
    port: int = DEFAULT_PORT,
) -> Viewer:
    """Serve a page that shows an arm in 3D, with sliders, a target to drag, and a planner.

    The page only previews. It never commands an arm, and never changes the scene.

    Args:
        chain: The arm, from ``robot.chain()`` or ``robot.group()``.
        scene: The obstacles. The page follows later changes to them. Without a scene, the robot is
            checked only against itself.
        host: The address to listen on. By default, only this machine can connect. The page has no
            password.
        port: The port. If it is taken, the next free one is used. With 0, the system chooses.

    Returns:
        The viewer. Open its ``url`` in a browser.

    Raises:
        RobokinError: If an argument is invalid, or viser is not installed.
    """
    require_manipulator(chain, "The viewer")
    if scene is not None:
        world_for(chain, scene)
    return Viewer(Preview(chain, scene), host, port)
