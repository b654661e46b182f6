from enum import IntEnum

class Cause(IntEnum):
    NOTHING = 0
    SPEED_CAP = 1
    JOINT_VELOCITY = 2
    CHANGING_SPEED = 3
    CURVATURE = 4
    GOAL_AHEAD = 5
    JOINT_POSITION = 6
    STOPPING_ROOM = 7
    FOLLOWING_ERROR = 8
    SINGULARITY = 9
    INFEASIBLE = 10
    OBSTACLE = 11
