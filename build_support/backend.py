"""pip's build backend: setuptools, plus the ROS wheels in the isolated build environment."""

from typing import Any

from setuptools.build_meta import (  # noqa: F401
    build_editable,
    build_sdist,
    build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

from build_support.ros_wheels import build_requirements


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    return build_requirements()


get_requires_for_build_editable = get_requires_for_build_wheel
