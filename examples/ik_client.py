"""Ask a running ik_node for joint positions that put the tool at a point."""

import sys

import rclpy
from robokin_interfaces.srv import SolveIK

rclpy.init()
node = rclpy.create_node("ik_client")
client = node.create_client(SolveIK, "solve_ik")

request = SolveIK.Request(goal=SolveIK.Request.GOAL_POSITION)
point = request.target.pose.position
point.x, point.y, point.z = 0.4, 0.1, 0.5

reply = None
if client.wait_for_service(timeout_sec=20):
    future = client.call_async(request)
    rclpy.spin_until_future_complete(node, future, timeout_sec=10)
    reply = future.result()
node.destroy_node()
rclpy.shutdown()

if reply is None:
    sys.exit("solve_ik does not answer. Start the nodes, such as with `robokin up ur5e --sim`.")
if not reply.success:
    sys.exit(reply.message)
for name, position in zip(reply.solutions[0].name, reply.solutions[0].position, strict=True):
    print(f"{name}: {position:.6f}")
