"""No test runs the benchmarks, so a moved or renamed internal could break them unseen."""

import ast

import pytest

from rigs.shared_robots import ROOT

SCRIPTS = sorted((ROOT / "benchmarks").glob("*.py"))


@pytest.mark.skipif(not SCRIPTS, reason="a source distribution has no benchmarks")
def test_what_they_import_from_the_package_and_the_rigs_exists(rclpy_running):
    imports = [
        (script.name, node.module, alias.name)
        for script in SCRIPTS
        for node in ast.walk(ast.parse(script.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("robokin_ros", "rigs"))
        for alias in node.names
    ]
    assert imports
    for script, module, name in imports:  # `fromlist` also finds a module of a package
        assert hasattr(__import__(module, fromlist=[name]), name), (script, module, name)
