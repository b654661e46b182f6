"""Drive a MuJoCo arm under gravity along a moving target, and plot the error. No ROS.

Needs `pip install mujoco matplotlib`. The plot goes to mujoco_servo.png.
"""

import mujoco
import numpy as np
from matplotlib.figure import Figure

from robokin_ros import Servo, load_robot

PERIOD, SECONDS = 0.01, 10
START = [0.3, -1.2, 1.5, -1.9, -1.4, 0.2]
MASSES = [3.7, 8.1, 2.8, 1.4, 1.3, 0.4]  # kg, from the shoulder to the flange

robot = load_robot("ur5e")
chain = robot.chain()

# Position servos that are too soft to carry the arm exactly, as on a cheap robot.
spec = mujoco.MjSpec.from_string(robot.to_urdf())
spec.compiler.fusestatic = False
spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
for name, mass in zip(chain.joint_names, MASSES, strict=True):
    link = spec.joint(name).parent
    link.explicitinertial, link.mass, link.inertia, link.ipos = True, mass, [0.02] * 3, [0] * 3
    motor = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    motor.set_to_position(kp=3000, kv=150)
model = spec.compile()
data = mujoco.MjData(model)
data.qpos[:] = data.ctrl[:] = START
mujoco.mj_step(model, data, 500)

servo = Servo(chain)
start = chain.fk(START)
times, errors = np.arange(0, SECONDS, PERIOD), []
for time in times:
    target = start.copy()  # on a circle of 0.1 m, at 0.1 m/s
    target[1:3, 3] += 0.1 * np.sin(time), 0.1 * (1 - np.cos(time))
    errors.append(1000 * np.linalg.norm(data.body(chain.tip).xpos - target[:3, 3]))
    data.ctrl[:] = servo.step(data.qpos, PERIOD, pose=target).positions
    mujoco.mj_step(model, data, round(PERIOD / model.opt.timestep))

print(f"error at the start: {errors[0]:.1f} mm")
print(f"largest after 2 s: {max(errors[round(2 / PERIOD) :]):.1f} mm")
figure = Figure(figsize=(6, 3), layout="constrained")
figure.add_subplot(xlabel="time, s", ylabel="distance from the target, mm").plot(times, errors)
figure.savefig("mujoco_servo.png")
