"""Pictures as files, with no display. Matplotlib is imported only when one is drawn."""

from robokin_ros.pictures.paths import save_paths

__all__ = ["save_paths"]
