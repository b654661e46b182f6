"""Read a robot from MJCF, which is MuJoCo's format.

Source: https://mujoco.readthedocs.io/en/stable/XMLreference.html.
"""
