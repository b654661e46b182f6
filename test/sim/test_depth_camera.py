"""The simulated depth camera, against rays that are cast at coal's meshes."""

import numpy as np
import pytest

from robokin_ros import Scene
from robokin_ros.transforms import translation

from rigs.coal_judge import Judge
from rigs.depth_frames import camera, cast_rays, looking_at
from rigs.stores import gantry


def test_the_image_of_an_arm_is_what_rays_find(coal):
    import pinocchio

    judge, q = Judge("ur5", []), np.array([0.3, -1.2, 1.5, -1.9, -1.4, 0.2])
    eye = looking_at([0.9, 0.8, 0.7], [0.3, 0.1, 0.3])
    pinocchio.updateGeometryPlacements(judge.model, judge.data, judge.shapes, judge.results, q)
    triangles = []
    for shape, placement in zip(judge.shapes.geometryObjects, judge.results.oMg, strict=True):
        if hasattr(mesh := shape.geometry, "num_tris"):
            pose = np.linalg.inv(eye) @ placement.homogeneous
            corners = [[mesh.tri_indices(i)[k] for k in range(3)] for i in range(mesh.num_tris)]
            triangles += list((mesh.vertices() @ pose[:3, :3].T + pose[:3, 3])[corners])
    u, v = np.meshgrid(np.arange(48) - 23.5, np.arange(36) - 17.5)
    rays = np.dstack([u, v, np.full(u.shape, 24 / np.tan(np.radians(35)))]).reshape(-1, 3)
    reach = cast_rays(triangles, rays)
    points = camera(48, 36, noise=0, holes=0).points(judge.scene, q, eye).reshape(-1, 3)
    assert np.isfinite(reach).sum() > 50
    expected = rays * np.where(np.isfinite(reach), reach, np.nan)[:, None]
    assert np.allclose(points, expected, atol=1e-5, equal_nan=True)


def test_a_floor_that_reaches_behind_the_camera_has_its_noise_and_holes():
    scene, eye = Scene(gantry()), looking_at([3, 0, 1], [3.3, 0, 0])
    scene.add_box("floor", (50, 50, 1), translation([0, 0, -0.5]))
    exact = camera(noise=0, holes=0).points(scene, [0, 0], eye)
    assert np.abs(exact @ eye[2, :3] + 1).max() < 1e-5
    errors = (camera(noise=0.01, holes=0.1).points(scene, [0, 0], eye) - exact)[..., 2]
    assert np.isnan(errors).mean() == pytest.approx(0.1, abs=0.01)
    assert np.nanstd(errors / exact[..., 2] ** 2) == pytest.approx(0.01, rel=0.03)
