"""Move the tool of a running servo_node 5 cm upwards. On a real arm, this moves the arm."""

import sys
import time

import rclpy
from geometry_msgs.msg import TwistStamped

rclpy.init()
node = rclpy.create_node("twist_publisher")
publisher = node.create_publisher(TwistStamped, "servo_node/delta_twist_cmds", 1)


def send(upwards: float, seconds: float) -> None:
    """The servo brakes when commands stop, so a command is repeated for as long as it holds."""
    message = TwistStamped()  # an empty frame_id is the base
    message.twist.linear.z = upwards
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        publisher.publish(message)
        time.sleep(0.01)


deadline = time.monotonic() + 20
while not (found := publisher.get_subscription_count()) and time.monotonic() < deadline:
    time.sleep(0.1)
if found:
    send(0.0, seconds=0.5)  # lets the servo find this publisher in turn
    send(0.025, seconds=2.0)
    send(0.0, seconds=0.1)  # stops at once, without waiting for the timeout
node.destroy_node()
rclpy.shutdown()
sys.exit(0 if found else "No servo_node. Start the nodes, such as with `robokin up ur5e --sim`.")
