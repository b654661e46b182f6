"""The viewer's server, and its page in headless Chromium."""

import io
import shutil
import socket
import sys
import time

import numpy as np
import pytest
from matplotlib.image import imread

from robokin_ros import RobokinError, Scene, load_robot, plan_motion, transforms
from robokin_ros.viewer import show

CHAIN = load_robot("planar_2r").chain()
NAME = "<img src=x onerror=alert(1)>**b**"
ARM = """<mujoco><compiler angle="radian"/><worldbody><body pos="0 0 .1">
  <joint name="&lt;b&gt;shoulder" range="-3 3"/>
  <geom type="capsule" fromto="0 0 0 .5 0 0" size=".04"/>
  <body pos=".5 0 0"><joint name="elbow" range="-3 3"/>
  <geom type="capsule" fromto="0 0 0 .4 0 0" size=".04"/><site name="tcp" pos=".4 0 0"/>
  </body></body></worldbody></mujoco>"""


@pytest.fixture
def viser():
    return pytest.importorskip("viser")


def test_without_viser_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(RobokinError, match=r"extra 'view'.*pip install"):
        show(CHAIN)


@pytest.mark.parametrize(
    "address", [{"host": ""}, {"host": "a" * 99}, {"port": -1}, {"port": "80"}]
)
def test_a_bad_address_is_refused(address):
    with pytest.raises(RobokinError, match=r"host|port|listen"):
        show(CHAIN, **address)


def test_it_listens_on_loopback_only_and_opens_no_tunnel(viser):
    with show(CHAIN, port=0) as viewer:
        port = int(viewer.url.removeprefix("http://127.0.0.1:"))
        socket.create_connection(("127.0.0.1", port)).close()
        with socket.socket() as other:  # fails if the viewer has this port on every interface
            other.bind(("127.0.0.2", port))
        assert type(viewer._server).request_share_url is not viser.ViserServer.request_share_url
        with pytest.raises(RobokinError, match=r"Check plan\.success"):
            viewer.play(None)
        with pytest.raises(RobokinError, match="Show that chain"):
            viewer.play(plan_motion(load_robot("ur5e").chain(), [0] * 6, joints=[1] * 6).trajectory)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))


@pytest.fixture
def page(viser):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 800, "height": 560})
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def red_pixels(page):
    red, green, blue = imread(io.BytesIO(page.screenshot()))[..., :3].T
    return ((red > 0.5) & (green < 0.45 * red) & (np.abs(green - blue) < 0.06)).sum()


def wait_until(condition, page):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        page.wait_for_timeout(50)


def on_screen(viewer, page, point):
    """The pixel at which the page shows a point."""
    (client,) = viewer._server.get_clients().values()
    camera, box = client.camera, page.locator("canvas").first.bounding_box()
    pose = transforms.from_quaternion(np.roll(camera.wxyz, -1), camera.position)
    x, y, z = transforms.apply(transforms.invert(pose), point)
    scale = box["height"] / 2 / np.tan(camera.fov / 2) / z
    return box["x"] + box["width"] / 2 + scale * x, box["y"] + box["height"] / 2 + scale * y


@pytest.mark.browser
def test_a_user_drags_types_plans_and_sees_a_contact(page):
    chain = load_robot(ARM).chain()
    scene, requests = Scene(chain), []
    scene.add_box(NAME, [0.1, 0.1, 0.3], transforms.translation([0.8, 0, 0.1]))
    page.on("request", lambda request: requests.append(request.url))
    with show(chain, scene=scene, port=0) as viewer:
        preview = viewer._preview
        viewer.set_joints([-0.9, 0.5])
        camera = viewer._server.initial_camera
        camera.position, camera.look_at = (3, -1, 1), (0.6, -0.25, 0.2)
        page.goto(viewer.url)
        page.get_by_text(f"mm from {NAME}.").wait_for()
        page.get_by_text("<b>shoulder").wait_for()
        assert not page.locator(".tabler-icon-share").count()
        assert red_pixels(page) < 100

        tool = chain.fk([-0.9, 0.5])
        arrow = [transforms.apply(tool, [0, 0, k * viewer._view.size]) for k in (0.2, 0.35)]
        page.mouse.move(*on_screen(viewer, page, arrow[0]))
        page.mouse.down()
        page.mouse.move(*on_screen(viewer, page, arrow[1]))
        page.mouse.up()
        page.get_by_text("The closest attempt missed by").wait_for()  # it has left the arm's plane

        page.get_by_role("button", name="Reset the target").click()
        page.get_by_text("Drag a target").wait_for()
        preview.goal = "position"
        page.locator("input[type=text]").nth(1).fill("0.55")
        page.get_by_text("IK solution 1 of 2.").wait_for()
        page.get_by_role("button", name="Next").click()
        page.get_by_text("IK solution 2 of 2.").wait_for()
        page.get_by_role("button", name="Plan and play").click()
        page.get_by_text("waypoints.").wait_for()
        wait_until(lambda: not preview.is_playing, page)
        np.testing.assert_allclose(chain.fk(preview.q)[:2, 3], [tool[0, 3], 0.55], atol=1e-3)

        viewer.set_joints([0, 0])
        page.get_by_text(f"touches {NAME}.").wait_for()
        wait_until(lambda: red_pixels(page) > 300, page)
    assert all(url.startswith((viewer.url, "blob:", "data:")) for url in requests)


def test_a_cloud_is_drawn_as_its_boxes_and_may_change(viser):
    from robokin_ros.viewer.drawing import ObstacleDrawing

    scene = Scene(load_robot("ur5e").chain())
    scene.add_box("crate", (1, 2, 3), transforms.translation([5, 0, 0]))
    server = viser.ViserServer("127.0.0.1", 0, verbose=False)
    try:
        drawing = ObstacleDrawing(server.scene)
        for points in ([[1, 1, 1], [0, 1, 1]], [], [[0, 1, 2]]):
            scene.set_points("camera", points)
            placed = scene.world.placed_shapes(np.zeros(6))
            drawing.draw({name: placed[name][0] for name in scene.obstacle_names}, ())
            [node] = drawing._nodes.values()
            assert np.allclose(node.batched_positions, [[5, 0, 0], *points])
            assert np.allclose(node.batched_scales, [[1, 2, 3]] + [[0.002] * 3] * len(points))
    finally:
        server.stop()
