# Franka Emika Panda to its flange, with the maker's dimensions, limits and names.
name: panda
convention: modified_dh
base_link: panda_link0
tip_link: panda_link8
tool: {xyz: [0, 0, 0.107]}
joints:
  - {name: panda_joint1, link: panda_link1, a: 0, alpha: 0, d: 0.333,
     lower: -2.8973, upper: 2.8973, velocity: 2.175}
  - {name: panda_joint2, link: panda_link2, a: 0, alpha: -pi/2, d: 0,
     lower: -1.7628, upper: 1.7628, velocity: 2.175}
  - {name: panda_joint3, link: panda_link3, a: 0, alpha: pi/2, d: 0.316,
     lower: -2.8973, upper: 2.8973, velocity: 2.175}
  - {name: panda_joint4, link: panda_link4, a: 0.0825, alpha: pi/2, d: 0,
     lower: -3.0718, upper: -0.0698, velocity: 2.175}
  - {name: panda_joint5, link: panda_link5, a: -0.0825, alpha: -pi/2, d: 0.384,
     lower: -2.8973, upper: 2.8973, velocity: 2.61}
  - {name: panda_joint6, link: panda_link6, a: 0, alpha: pi/2, d: 0,
     lower: -0.0175, upper: 3.7525, velocity: 2.61}
  - {name: panda_joint7, link: panda_link7, a: 0.088, alpha: pi/2, d: 0,
     lower: -2.8973, upper: 2.8973, velocity: 2.61}
