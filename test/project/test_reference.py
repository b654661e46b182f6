"""The manual lists exactly what the nodes declare and what the package exports."""

import importlib.util
import inspect
import pydoc
import re
from dataclasses import fields
from xml.etree import ElementTree

import pytest
import yaml

import robokin_ros
from robokin_ros import transforms
from robokin_ros.nodes.common.node_settings import NODE_SETTINGS, CheckingSettings, RobotSettings
from robokin_ros.servo.status import Code
from robokin_ros.support.declared_settings import about

from rigs.shared_robots import ROOT

REFERENCE = (ROOT / "docs/reference/nodes.md").read_text(encoding="utf-8")
CHECKING = "Nodes with a scene"


def section(title):
    return REFERENCE.partition(f"\n## {title}\n")[2].partition("\n## ")[0]


def parameter_rows(kind, inherited=()):
    """The rows that the reference must have; a failure shows them, ready to paste."""
    rows = []
    for declared in fields(kind):
        if declared.name not in inherited:
            facts, value = about(declared), declared.default
            shown = yaml.safe_dump([value], default_flow_style=True).strip()[1:-1]
            meaning = facts.description + " Live." * facts.live
            rows.append(f"| `{declared.name}` | `{shown}` | {facts.constraint} | {meaning} |")
    return rows


def table(text, heading):
    return re.search(rf"^\| {heading} \|.*\n\| ---.*\n((?:\|.*\n)+)", text, re.M)[1].splitlines()


def is_installed(kind, role):
    package, name = kind.split("/")
    module = f"{package}.{'srv' if role == 'service' else 'msg'}"
    return importlib.util.find_spec(package) and hasattr(importlib.import_module(module), name)


def test_the_shared_parameters_are_as_declared():
    assert table(section("Every node"), "parameter") == parameter_rows(RobotSettings)
    assert table(section(CHECKING), "parameter") == parameter_rows(CheckingSettings)


@pytest.mark.parametrize("node", NODE_SETTINGS)
def test_each_nodes_parameters_are_as_declared(node):
    shared = [declared.name for declared in fields(RobotSettings)]
    if issubclass(NODE_SETTINGS[node], CheckingSettings):
        shared += [declared.name for declared in fields(CheckingSettings)]
    assert table(section(node), "parameter") == parameter_rows(NODE_SETTINGS[node], shared)


@pytest.mark.parametrize(
    ("name", "output"),
    [(name, "position") for name in NODE_SETTINGS]
    + [("servo_node", "trajectory"), ("sim_node", "trajectory"), ("servo_node", "joint_state")],
)
def test_each_nodes_topics_and_services_are_as_listed(probe, name, output):
    listed, checks = set(), issubclass(NODE_SETTINGS[name], CheckingSettings)
    titles = ["Every node", name] + [CHECKING] * checks
    for row in (row for title in titles for row in table(section(title), "name")):
        topic, role, kind = (cell.strip(" `") for cell in row.split("|")[1:4])
        topic = topic.replace("~", name)
        if "for `" in row and f"`{output}`" not in row:  # only for another output
            continue
        if "only where `moveit_msgs`" in row:
            if not importlib.util.find_spec("moveit_msgs"):
                continue
        elif "only where" in row and not is_installed(kind, role):
            continue
        topic = topic if topic[0] == "/" else f"/{probe.namespace}/{topic}"
        listed |= {(topic, one, kind) for one in role.split(" and ")}
    from rclpy.action import get_action_server_names_and_types_by_node

    probe.start(name, output=output, avoid_collisions=True)
    graph = probe.node
    own = re.compile(r"parameter|rosout|type_description|/_\w|^/tf(_static)?$")
    questions = {
        "in": graph.get_subscriber_names_and_types_by_node,
        "out": graph.get_publisher_names_and_types_by_node,
        "service": graph.get_service_names_and_types_by_node,
        "action": lambda *node: get_action_server_names_and_types_by_node(graph, *node),
    }
    seen = set()

    def complete():
        if (name, f"/{probe.namespace}") in graph.get_node_names_and_namespaces():
            for role, ask in questions.items():
                for topic, (kind,) in ask(name, f"/{probe.namespace}"):
                    if not own.search(topic) or (topic, role) == ("/tf", "out"):
                        seen.add((topic, role, re.sub("/(msg|srv|action)/", "/", kind)))
        return seen >= listed

    probe.wait(complete)
    assert seen == listed


def test_the_status_codes_are_all_explained():
    page = (ROOT / "docs/reference/servo-status.md").read_text("utf-8")
    rows = re.findall(r"^\| (\d+) \| `(\w+)`", page, re.M)
    assert {name: int(code) for code, name in rows} == Code.__members__


def test_the_sample_parameter_file_shows_the_defaults():
    sections = yaml.safe_load((ROOT / "config/kinematics.yaml").read_text("utf-8"))
    assert sections.keys() == {"/**", "/**/ik_node", "/**/planner_node", "/**/servo_node"}
    assert all(section["ros__parameters"] for section in sections.values())
    for node, kind in NODE_SETTINGS.items():
        values = sections.get(f"/**/{node}", {}).get("ros__parameters", {})
        if node == "servo_node":
            values |= sections["/**"]["ros__parameters"]
            assert values.pop("avoid_collisions") is True
        assert kind(**values) == kind()


def test_the_python_reference_has_every_public_name():
    page = (ROOT / "docs/reference/python.md").read_text("utf-8")
    paths = re.findall(r"^\.\. \w+:: robokin_ros\.([\w.]+)", page, re.M)
    assert sorted(path for path in paths if "." not in path) == sorted(robokin_ros.__all__)
    result_types = {path.rpartition(".")[2] for path in paths if "." in path}
    assert result_types == {"Clearance", "Contact", "Slowdown", "Status", "show", "Viewer"}


def test_the_version_is_that_of_the_package():
    assert robokin_ros.__version__ == ElementTree.parse(ROOT / "package.xml").findtext("version")


def test_help_prints_the_short_names_of_types():
    for name in robokin_ros.__all__:
        text = pydoc.plain(pydoc.render_doc(getattr(robokin_ros, name)))
        assert not re.search(r"numpy\.(_typing|dtype)|_SupportsArray", text), name


def test_sphinx_finds_every_function_of_transforms():
    """It lists only the names that are in `__all__` and have a docstring."""
    documented = {
        name
        for name, function in inspect.getmembers(transforms, inspect.isfunction)
        if function.__module__ == transforms.__name__ and name[0] != "_" and function.__doc__
    }
    assert documented == set(transforms.__all__)


def test_the_index_links_to_every_page():
    docs = ROOT / "docs"
    linked = re.findall(r"\]\((.*?\.md)\)", (docs / "index.md").read_text("utf-8"))
    assert {docs / page for page in linked} == set(docs.glob("*/*.md"))


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                anchors = [re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles]
                assert anchor in anchors, f"{page.name}: {file}#{anchor}"
