from robokin_ros.kernel.kinematics import Kinematics

class GeneralArm:
    cut_count: int
    def __init__(self, chain: Kinematics) -> None: ...
