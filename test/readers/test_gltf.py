"""glTF and GLB meshes."""

import base64
import json
import struct

import numpy as np
import pytest

from robokin_ros import RobokinError, Scene, load_robot, transforms
from robokin_ros.readers.meshes.mesh_file import read_mesh

from rigs.mutations import mutated_texts
from rigs.small_robots import assert_close

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]])
# Each vertex is followed by a number that is not a coordinate.
BUFFER = np.c_[SQUARE, [9] * 4].astype("<f4").tobytes() + struct.pack("<6H", 0, 1, 2, 2, 1, 3)
# Scaled by (2, 3, 1), rotated by 90 degrees about z, and moved by (10, 0, 0) and (0, 0, 5).
PLACED = SQUARE @ [[0, 2, 0], [-3, 0, 0], [0, 0, 1]] + [10, 0, 5]


def document(**changes):
    inner = {
        "mesh": 0,
        "scale": [2, 3, 1],
        "rotation": [0, 0, 0.5**0.5, 0.5**0.5],
        "translation": [10, 0, 0],
    }
    return {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"children": [1], "matrix": transforms.translation([0, 0, 5]).T.ravel().tolist()},
            inner,
            {"mesh": 0},  # in no scene
        ],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"},
            {"bufferView": 1, "componentType": 5123, "count": 6, "type": "SCALAR"},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": 64, "byteStride": 16},
            {"buffer": 0, "byteLength": 12, "byteOffset": 64},
        ],
        "buffers": [
            {"uri": "data:application/gltf-buffer;base64," + base64.b64encode(BUFFER).decode()}
        ],
    } | changes


def glb():
    text = json.dumps(document(buffers=[{}])).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(BUFFER), b"BIN\0") + BUFFER
    return b"glTF" + struct.pack("<II", 2, 12 + len(chunks)) + chunks


def read(tmp_path, content, name="part.gltf"):
    (tmp_path / name).write_bytes(
        json.dumps(content).encode() if isinstance(content, dict) else content
    )
    return read_mesh(tmp_path / name)


def test_embedded_external_and_binary_buffers_give_the_placed_triangles(tmp_path):
    expected = PLACED[[[0, 1, 2], [2, 1, 3]]]
    (tmp_path / "my part.bin").write_bytes(BUFFER)
    assert_close(read(tmp_path, document()), expected)
    assert_close(read(tmp_path, document(buffers=[{"uri": "my%20part.bin"}])), expected)
    assert_close(read(tmp_path, glb(), "part.GLB"), expected)


@pytest.mark.parametrize(
    ("mode", "triples"), [(5, [[0, 1, 2], [1, 3, 2]]), (6, [[1, 2, 0], [2, 3, 0]])]
)
def test_strips_and_fans_count_and_lines_do_not(mode, triples, tmp_path):
    primitives = [{"attributes": {"POSITION": 0}, "mode": one} for one in (mode, 1)]
    assert_close(read(tmp_path, document(meshes=[{"primitives": primitives}])), PLACED[triples])


def test_a_file_that_trimesh_wrote(tmp_path):
    trimesh = pytest.importorskip("trimesh")
    whole, pose = trimesh.Scene(), transforms.from_rpy([0.1, 0.2, 0.3], [1, 2, 3])
    whole.add_geometry(part := trimesh.creation.icosphere(2), transform=pose)
    assert_close(
        read(tmp_path, whole.export(file_type="glb"), "a.glb"),
        transforms.apply(pose, part.triangles),
        1e-6,
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "uses KHR_draco"),
        ({"asset": {"version": "1.0"}}, "only version 2"),
        ({"buffers": [{"uri": "https://example.com/a.bin"}]}, "needs the file"),
        ({"nodes": [{"children": [0]}]}, "cycle"),
        ({"nodes": [{"mesh": -1}]}, "not a whole number"),
        ({"nodes": [{"mesh": 0, "skin": 0}]}, "a skin"),
        ({"bufferViews": [{"buffer": 0, "byteLength": 8}] * 2}, "does not fit"),
        ({"meshes": [{}]}, "lacks 'primitives'"),
    ],
)
def test_what_cannot_be_read_is_refused(changes, cause, tmp_path):
    with pytest.raises(RobokinError, match=cause):
        read(tmp_path, document(**changes))


def test_a_damaged_file_loads_or_is_refused(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    files = [text.encode() for text in mutated_texts(json.dumps(document(), indent=1), rng, 400)]
    for _ in range(200):
        data = bytearray(glb())
        data[rng.integers(len(data))] = rng.integers(256)
        files.append(bytes(data[: rng.integers(len(data))] if rng.random() < 0.2 else data))
    for data in files:
        try:
            assert np.isfinite(read(tmp_path, data)).all()
        except RobokinError:
            refused += 1
    assert 200 < refused < 550


def test_a_link_with_a_glb_collides_and_gets_a_warning_about_its_axes(tmp_path):
    (tmp_path / "part.glb").write_bytes(glb())
    (tmp_path / "arm.urdf").write_text(
        """<robot name="arm"><link name="base"/><link name="arm"><collision><geometry>
        <mesh filename="part.glb" scale="0.1 0.1 0.1"/></geometry></collision></link>
        <joint name="j" type="continuous"><parent link="base"/><child link="arm"/></joint>
        </robot>"""
    )
    scene = Scene(load_robot(tmp_path / "arm.urdf").chain())
    scene.add_sphere("ball", 0.1, transforms.translation([0.9, 0.1, 0.7]))
    assert scene.clearance([0]).distance == pytest.approx(0.1)
    assert "glTF meshes of arm keep their own axes" in scene.warnings[0]
