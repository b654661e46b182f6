"""Point clouds for tests: depth images of a true scene, and samples of its surfaces."""

import numpy as np

from robokin_ros import Scene
from robokin_ros.sim.depth_camera import CameraSettings, DepthCamera


def looking_at(eye, target):
    """The pose of an upright optical frame."""
    forward = np.subtract(target, eye) / np.linalg.norm(np.subtract(target, eye))
    right = np.cross(forward, [0, 0, 1])
    right /= np.linalg.norm(right)
    pose = np.eye(4)
    pose[:3] = np.column_stack([right, np.cross(forward, right), forward, eye])
    return pose


def camera(width=320, height=240, noise=0.002, holes=0.05, seed=0):
    settings = CameraSettings(camera_size=(width, height), camera_noise=noise, camera_holes=holes)
    return DepthCamera(settings, seed)


def cast_rays(triangles, rays):
    """The nearest hit of each ray (N, 3) from the origin, as a multiple of it: Moller-Trumbore."""
    nearest = np.full(len(rays), np.inf)
    for a, b, c in triangles:
        first, second = b - a, c - a
        across, along = np.cross(second, -a), np.cross(-a, first)
        with np.errstate(divide="ignore", invalid="ignore"):
            inverse = 1 / (rays @ np.cross(second, first))
            u, v, t = rays @ across * inverse, rays @ along * inverse, second @ along * inverse
            is_hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0)
        nearest[is_hit] = np.minimum(nearest[is_hit], t[is_hit])
    return nearest


def surface_points(obstacles, count, seed=0):
    """About this many points (N, 3), spread evenly over planning_problems' obstacles."""
    rng, points = np.random.default_rng(seed), []
    areas = [_face_areas(kind, size) for _, kind, size, _ in obstacles]
    density = count / sum(map(np.sum, areas))
    for (_, kind, size, pose), faces in zip(obstacles, areas, strict=True):
        n = round(density * faces.sum())
        face, local = (
            rng.choice(len(faces), n, p=faces / faces.sum()),
            rng.uniform(-0.5, 0.5, (n, 3)),
        )
        if kind == "box":
            local[np.arange(n), face] = rng.choice([-0.5, 0.5], n)
            local *= size
        else:
            radius = size[0] * np.where(face, np.sqrt(local[:, 0] + 0.5), 1)
            angle, z = (
                2 * np.pi * local[:, 1],
                np.where(face, np.sign(local[:, 2]) / 2, local[:, 2]),
            )
            local = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), size[1] * z])
        points.append(local @ pose[:3, :3].T + pose[:3, 3])
    return np.vstack(points)


def _face_areas(kind, size):
    if kind == "box":
        return 2 * np.prod(size) / np.array(size)
    return 2 * np.pi * size[0] * np.array([size[1], size[0]])


class Watched:
    """A servo's rig whose scene is only what a camera shows of `truth`, at 33 Hz and 60 ms late.

    `eye` gives the camera's pose for a configuration.
    """

    def __init__(self, rig, truth, eye, **options):
        self.rig, self.truth, self.eye, self.scene = rig, truth, eye, Scene(rig.chain)
        self._options = {"memory": 10, "min_points": 3} | options
        self._camera, self._frames, self._ticks = camera(160, 120), [], 0
        rig.avoid(self.scene)

    def run(self, send, seconds):
        """Call `send` before each tick. Returns the true configurations."""
        path = []
        for _ in range(round(seconds / self.rig.period)):
            if self._ticks % 3 == 0:
                q, eye = self.rig.q, self.eye(self.rig.q)
                self._frames.append((self._camera.points(self.truth, q, eye), eye, q))
                points, eye, q = self._frames[-3:][0]
                self.scene.set_points(
                    "camera", points, pose=eye, q=q, time=self.rig.now, **self._options
                )
            self._ticks += 1
            send()
            self.rig.tick()
            path.append(self.rig.q)
        return path


def cloud_message(
    points,
    frame="base",
    stamp=0.0,
    kind="<f4",
    offsets=(0, 4, 8),
    step=16,
    row_padding=0,
    **changes,
):
    """A PointCloud2 of points (H, W, 3), with a colour field. `changes` replace its attributes."""
    from array import array

    from sensor_msgs.msg import PointCloud2, PointField

    height, width, _ = points.shape
    layout = np.dtype(
        {"names": list("xyz"), "formats": [kind] * 3, "offsets": offsets, "itemsize": step}
    )
    rows = np.full((height, width * step + row_padding), 0x7F, np.uint8)
    records = np.ndarray((height, width), layout, rows, 0, (rows.shape[1], step))
    datatype = {"f4": PointField.FLOAT32, "f8": PointField.FLOAT64, "i4": PointField.INT32}[
        kind[1:]
    ]
    message = PointCloud2(height=height, width=width, point_step=step, row_step=rows.shape[1])
    message.fields = [PointField(name="rgb", offset=12, datatype=PointField.FLOAT32, count=1)]
    for i in (2, 0, 1):
        records["xyz"[i]] = points[..., i]
        message.fields.append(
            PointField(name="xyz"[i], offset=offsets[i], datatype=datatype, count=1)
        )
    message.is_bigendian, message.data = kind[0] == ">", array("B", rows.tobytes())
    message.header.frame_id, time = frame, message.header.stamp
    time.sec, time.nanosec = divmod(round(stamp * 1e9), 10**9)
    for name, value in changes.items():
        setattr(message, name, value)
    return message
