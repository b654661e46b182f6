"""A 3D view in the browser, on viser. It only previews, and never commands an arm."""

from robokin_ros.viewer.viewer import Viewer, show

__all__ = ["Viewer", "show"]
