# A table with a wall on it, for `make view`.
obstacles:
  - {name: table, box: [1.6, 1.6, 0.1], xyz: [0.2, 0, -0.05]}
  - {name: wall, box: [0.35, 0.04, 0.35], xyz: [0.55, 0, 0.175]}
