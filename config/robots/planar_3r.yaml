# A three-link arm in the x-y plane, with links of 1.0, 0.8 and 0.4 m.
name: planar_3r
convention: poe_space
home: {xyz: [2.2, 0, 0]}
joints:
  - {name: joint1, axis: [0, 0, 1], point: [0, 0, 0], velocity: 2.0}
  - {name: joint2, axis: [0, 0, 1], point: [1.0, 0, 0], velocity: 2.0}
  - {name: joint3, axis: [0, 0, 1], point: [1.8, 0, 0], velocity: 2.0}
