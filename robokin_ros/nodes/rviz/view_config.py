"""Fit the shipped RViz view to a robot. Imports no ROS."""

import yaml

from robokin_ros.model.chain import Chain
from robokin_ros.model.mobility import Mobility
from robokin_ros.nodes.common.node_settings import RobotSettings


def fitted_config(shipped: str, settings: RobotSettings, chain: Chain | None) -> str:
    """The text of a .rviz file. `chain` is None where the robot is to come from the topic."""
    config = yaml.safe_load(shipped)
    manager = config["Visualization Manager"]
    options, view = manager["Global Options"], manager["Views"]["Current"]
    base = chain.base if chain else settings.base_link or options["Fixed Frame"]
    options["Fixed Frame"] = settings.frame_prefix + base
    for display in manager["Displays"]:
        if "TF Prefix" in display:
            display["TF Prefix"] = settings.frame_prefix.rstrip("/")  # RViz adds the slash
    if chain:
        size = Mobility(chain).size
        view["Distance"] *= size
        view["Focal Point"]["Z"] *= size
    return yaml.safe_dump(config)
