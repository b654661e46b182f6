"""The 3D half of the page: the arm, its IK solution, the obstacles and the nearest points."""

from typing import Any

import numpy as np

from robokin_ros.collision.highlights import pair_to_highlight
from robokin_ros.collision.scene import Clearance
from robokin_ros.kernel.collision.queries import colliding_pairs
from robokin_ros.kernel.numerics.arrays import Array
from robokin_ros.model.appearance import all_link_poses, readable_shapes
from robokin_ros.model.manipulator import tool_poses
from robokin_ros.viewer.drawing import INK, RED, LinkMeshes, ObstacleDrawing, RobotDrawing
from robokin_ros.viewer.preview import Preview

_VIEW_DIRECTION = np.array([0.62, -0.62, 0.48])


class SceneView:
    """Draws a Preview.

    Attributes:
        size: The extent of the arm, in m.
        warnings: Why some shapes are not drawn.
    """

    def __init__(self, server: Any, preview: Preview) -> None:
        self._scene, self._preview, group = server.scene, preview, preview.arm.group
        self.warnings: list[str] = []
        self._robots: dict[str, tuple[RobotDrawing, RobotDrawing]] = {}
        self._obstacles = ObstacleDrawing(server.scene)
        self._drawn: tuple[object, ...] = ()
        self._drawings("visual")

        poses = all_link_poses(group, preview.q, preview.all_positions)
        ends = [poses[joint.child] for joint in group.tree.joints.values() if joint.moves]
        points = np.array([*ends, *tool_poses(preview.arm, preview.q)])[:, :3, 3]
        low, high = points.min(axis=0), points.max(axis=0)
        self.size = float(max(np.max(high - low), 0.8 * min(group.reach, 5), 0.05))
        server.initial_camera.look_at = centre = (low + high) / 2
        server.initial_camera.fov = np.radians(40)
        server.initial_camera.position = centre + 2.5 * self.size * _VIEW_DIRECTION
        self._line = self._scene.add_line_segments(
            "/nearest/line",
            np.zeros((1, 2, 3)),
            INK,
            thickness=2,
            thickness_units="screen",
            visible=False,
        )
        self._ends = [
            self._scene.add_icosphere(f"/nearest/{i}", 0.008 * self.size, INK, visible=False)
            for i in range(2)
        ]
        cell = 10 ** np.round(np.log10(self.size / 5))
        server.scene.add_grid(
            "/floor",
            infinite_grid=True,
            cell_size=cell,
            section_size=10 * cell,
            fade_distance=8 * self.size,
            position=(0, 0, min(0, low[2]) - 1e-3),
        )

    def draw(self, purpose: str) -> Clearance | None:
        """Show the visual or the collision shapes. Returns the pair that is marked."""
        preview, (robot, ghost) = self._preview, self._drawings(purpose)
        for other in self._robots.keys() - {purpose}:
            for drawing in self._robots[other]:
                drawing.root.visible = False
        touching = self._draw_robot(robot, preview.q)
        if preview.solution is None or np.allclose(preview.solution, preview.q, atol=1e-4):
            ghost.root.visible = False
        else:
            self._draw_robot(ghost, preview.solution)
        if not (scene := preview.scene):
            return None
        has_attached = scene.world.snapshot().attached_count
        if (drawn := (scene, touching, has_attached and preview.q.tobytes())) != self._drawn:
            placed, self._drawn = scene.world.placed_shapes(preview.q), drawn
            self._obstacles.draw({name: placed[name][0] for name in scene.obstacle_names}, touching)
        nearest = pair_to_highlight(scene, preview.q)
        self._draw_nearest(nearest)
        return nearest

    def _draw_robot(self, drawing: RobotDrawing, q: Array) -> set[str]:
        """Returns the links and the obstacles that are in contact."""
        scene = self._preview.scene
        pairs = colliding_pairs(scene.world.snapshot(), q) if scene else ()
        touching = {name for pair in pairs for name in pair}
        drawing.draw(
            all_link_poses(self._preview.arm.group, q, self._preview.all_positions), touching
        )
        return touching

    def _draw_nearest(self, nearest: Clearance) -> None:
        for node in (self._line, *self._ends):
            node.visible = bool(nearest.names)
        if nearest.names:
            self._line.points = nearest.points[None]
            for node, point in zip(self._ends, nearest.points, strict=True):
                node.position, node.color = point, INK if nearest.distance else RED

    def _drawings(self, purpose: str) -> tuple[RobotDrawing, RobotDrawing]:
        """The arm and its ghost, which are made when they are first shown."""
        if purpose not in self._robots:
            group, scene = self._preview.arm.group, self._preview.scene
            if purpose == "visual":
                shapes, problems = readable_shapes(group.tree, "visual", "collision")
            elif scene:
                solids, problems = scene.world.robot.solids, []
                shapes = {
                    link: [s.shape._replace(colour=None) for s in solids[link]] for link in solids
                }
            else:
                shapes, problems = readable_shapes(group.tree, "collision")
            meshes, bodies, links = LinkMeshes(shapes), group.rigid_bodies(), group.tree.model.links
            if problems := problems + meshes.problems:
                self.warnings.append(
                    f"{len(problems)} {purpose} shapes are not drawn. {problems[0]}"
                )
            moved = {
                link for link in links if bodies[links[link][0]] != bodies[links[group.base][0]]
            }
            self._robots[purpose] = (
                RobotDrawing(self._scene, f"/{purpose}", meshes),
                RobotDrawing(self._scene, f"/{purpose}_ghost", meshes, moved),
            )
        return self._robots[purpose]
