<?xml version="1.0"?>
<robot name="arm">
  <link name="base"/>
  <link name="turret">
    <inertial>
      <origin xyz="0.01 0 0.05" rpy="0.3 0.2 0.1"/><mass value="2"/>
      <inertia ixx="0.02" iyy="0.03" izz="0.04" ixy="0.001" ixz="-0.002" iyz="0.003"/>
    </inertial>
  </link>
  <link name="boom">
    <inertial><origin xyz="0 0.2 0"/><mass value="1"/><inertia ixx="0.02" iyy="0.003" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="ram">
    <inertial><mass value="0.5"/><inertia ixx="0.002" iyy="0.003" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="tool">
    <inertial><origin xyz="0 0 0.03"/><mass value="0.2"/><inertia ixx="1e-4" iyy="2e-4" izz="2e-4" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="mount" type="fixed">
    <parent link="ram"/><child link="tool"/><origin xyz="0.1 0.02 0" rpy="1 2 3"/>
  </joint>
  <joint name="pan" type="continuous">
    <parent link="base"/><child link="turret"/><origin xyz="0 0 0.2" rpy="0.1 -0.2 0.7"/><axis xyz="0 0 -1"/>
    <limit effort="40" velocity="2" lower="0" upper="0"/><dynamics damping="0.3"/>
  </joint>
  <joint name="lift" type="revolute">
    <parent link="turret"/><child link="boom"/><origin xyz="0.05 0 0.1"/>
    <limit effort="25" velocity="2" lower="-0.5" upper="1.5"/>
  </joint>
  <joint name="reach" type="prismatic">
    <parent link="boom"/><child link="ram"/><origin xyz="0 0.4 0" rpy="0 0 0.2"/><axis xyz="0 3 1"/>
    <limit effort="100" velocity="1" upper="0.3"/>
  </joint>
</robot>
