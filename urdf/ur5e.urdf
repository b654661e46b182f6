<?xml version="1.0"?>
<!-- Universal Robots UR5e, with the maker's nominal dimensions and names. A real arm's
     calibration differs a little: drive it with the URDF that its driver publishes. -->
<robot name="ur5e">
  <material name="metal"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="blue"><color rgba="0.35 0.6 0.8 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.075" length="0.05"/></geometry>
      <material name="metal"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.075" length="0.05"/></geometry>
    </collision>
  </link>
  <link name="shoulder_link">
    <visual>
      <origin xyz="0 0 -0.0235"/>
      <geometry><cylinder radius="0.06" length="0.177"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0235"/>
      <geometry><cylinder radius="0.06" length="0.177"/></geometry>
    </collision>
  </link>
  <link name="upper_arm_link">
    <visual>
      <origin xyz="0 0.13 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.06" length="0.14"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0.13 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.06" length="0.14"/></geometry>
    </collision>
    <visual>
      <origin xyz="0.2125 0.138 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.045" length="0.425"/></geometry>
      <material name="metal"/>
    </visual>
    <collision>
      <origin xyz="0.2125 0.138 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.045" length="0.425"/></geometry>
    </collision>
  </link>
  <link name="forearm_link">
    <visual>
      <origin xyz="0 0.08 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.055" length="0.24"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0.08 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.055" length="0.24"/></geometry>
    </collision>
    <visual>
      <origin xyz="0.1961 0.007 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.037" length="0.3922"/></geometry>
      <material name="metal"/>
    </visual>
    <collision>
      <origin xyz="0.1961 0.007 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.037" length="0.3922"/></geometry>
    </collision>
  </link>
  <link name="wrist_1_link">
    <visual>
      <origin xyz="0 0.05 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.04" length="0.18"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0.05 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.04" length="0.18"/></geometry>
    </collision>
  </link>
  <link name="wrist_2_link">
    <visual>
      <origin xyz="0 0 -0.04"/>
      <geometry><cylinder radius="0.04" length="0.18"/></geometry>
      <material name="metal"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.04"/>
      <geometry><cylinder radius="0.04" length="0.18"/></geometry>
    </collision>
  </link>
  <link name="wrist_3_link">
    <visual>
      <origin xyz="0 0.04 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.035" length="0.1192"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0.04 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.035" length="0.1192"/></geometry>
    </collision>
  </link>
  <link name="tool0"/>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base_link"/>
    <child link="shoulder_link"/>
    <origin xyz="0 0 0.1625"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="150"/>
  </joint>
  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link"/>
    <child link="upper_arm_link"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="150"/>
  </joint>
  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link"/>
    <child link="forearm_link"/>
    <origin xyz="0.425 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.141592653589793" upper="3.141592653589793" velocity="3.141592653589793" effort="150"/>
  </joint>
  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link"/>
    <child link="wrist_1_link"/>
    <origin xyz="0.3922 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="28"/>
  </joint>
  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link"/>
    <child link="wrist_2_link"/>
    <origin xyz="0 0.1333 0"/>
    <axis xyz="0 0 -1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="28"/>
  </joint>
  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link"/>
    <child link="wrist_3_link"/>
    <origin xyz="0 0 -0.0997"/>
    <axis xyz="0 1 0"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="28"/>
  </joint>
  <joint name="tool0_joint" type="fixed">
    <parent link="wrist_3_link"/>
    <child link="tool0"/>
    <origin xyz="0 0.0996 0" rpy="1.5707963267948966 0 3.141592653589793"/>
  </joint>
</robot>
