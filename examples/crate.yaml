# What the simulated camera of the camera tutorial sees: the table of table.yaml, and a crate on it.
obstacles:
  - {name: table, box: [2, 2, 0.1], xyz: [0, 0, -0.05]}
  - {name: crate, box: [0.3, 0.3, 0.35], xyz: [0.15, 0.6, 0.175]}
