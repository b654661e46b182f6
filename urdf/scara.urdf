<?xml version="1.0"?>
<!-- A four-joint SCARA with a typical 600 mm reach, in links of 325 and 275 mm. The tool points down. -->
<robot name="scara">
  <material name="metal"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="blue"><color rgba="0.35 0.6 0.8 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.17"/>
      <geometry><cylinder radius="0.07" length="0.34"/></geometry>
      <material name="metal"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.17"/>
      <geometry><cylinder radius="0.07" length="0.34"/></geometry>
    </collision>
  </link>
  <link name="inner_link">
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.07" length="0.08"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.07" length="0.08"/></geometry>
    </collision>
    <visual>
      <origin xyz="0.1625 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.035" length="0.325"/></geometry>
      <material name="metal"/>
    </visual>
    <collision>
      <origin xyz="0.1625 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.035" length="0.325"/></geometry>
    </collision>
  </link>
  <link name="outer_link">
    <visual>
      <origin xyz="0 0 -0.03"/>
      <geometry><cylinder radius="0.055" length="0.15"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.03"/>
      <geometry><cylinder radius="0.055" length="0.15"/></geometry>
    </collision>
    <visual>
      <origin xyz="0.1375 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.035" length="0.275"/></geometry>
      <material name="metal"/>
    </visual>
    <collision>
      <origin xyz="0.1375 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.035" length="0.275"/></geometry>
    </collision>
    <visual>
      <origin xyz="0.275 0 0"/>
      <geometry><cylinder radius="0.04" length="0.1"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0.275 0 0"/>
      <geometry><cylinder radius="0.04" length="0.1"/></geometry>
    </collision>
  </link>
  <link name="quill_link">
    <visual>
      <origin xyz="0 0 0.18"/>
      <geometry><cylinder radius="0.012" length="0.36"/></geometry>
      <material name="metal"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.18"/>
      <geometry><cylinder radius="0.012" length="0.36"/></geometry>
    </collision>
  </link>
  <link name="flange_link">
    <visual>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.025" length="0.02"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.025" length="0.02"/></geometry>
    </collision>
  </link>
  <link name="tool0"/>

  <joint name="joint1" type="revolute">
    <parent link="base_link"/>
    <child link="inner_link"/>
    <origin xyz="0 0 0.38"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.3" upper="2.3" velocity="4" effort="50"/>
  </joint>
  <joint name="joint2" type="revolute">
    <parent link="inner_link"/>
    <child link="outer_link"/>
    <origin xyz="0.325 0 0.07"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.6" upper="2.6" velocity="4" effort="30"/>
  </joint>
  <joint name="joint3" type="prismatic">
    <parent link="outer_link"/>
    <child link="quill_link"/>
    <origin xyz="0.275 0 -0.1"/>
    <axis xyz="0 0 -1"/>
    <limit lower="0" upper="0.2" velocity="1" effort="100"/>
  </joint>
  <joint name="joint4" type="revolute">
    <parent link="quill_link"/>
    <child link="flange_link"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="8" effort="5"/>
  </joint>
  <joint name="tool0_joint" type="fixed">
    <parent link="flange_link"/>
    <child link="tool0"/>
    <origin xyz="0 0 0" rpy="3.141592653589793 0 0"/>
  </joint>
</robot>
