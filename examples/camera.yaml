# The parameters of the camera tutorial.

/**:
  ros__parameters:
    point_clouds: [camera/points]
    cloud_min_points: 5.0
    # The camera stands beside the table, and looks along -x and downwards.
    camera_xyz: [1.3, 0.4, 1.1]
    camera_rpy: [-2.2, 0.0, 1.57]

/**/sim_node:
  ros__parameters:
    lag: 0.03
    camera_scene: examples/crate.yaml
