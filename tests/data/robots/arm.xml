<!-- An open chain -- with every way to place, turn and weigh a body -->
<mujoco model="arm">
  <compiler eulerseq="zYx"/>
  <option gravity="0.3 0 -9.7"/>
  <default>
    <joint damping="0.2"/>
    <geom size="0.02 0.03 0.04" density="800"/>
    <motor gear="20" ctrlrange="-1 2"/>
    <default class="across">
      <joint axis="0 2 0" range="-70 100"/>
      <site pos="0.01 0.02 0.03"/>
      <geom type="capsule" euler="10 20 30"/>
      <default class="slide"><joint type="slide" range="-0.1 0.3" stiffness="40" springref="0.02"/></default>
    </default>
  </default>
  <worldbody>
    <site name="mark" pos="0.3 0 0"/>
    <body name="stand" pos="0 0.1 0.2" quat="2 0.1 0 1">
      <geom type="box"/>
      <body name="turret" pos="0 0 0.1" euler="10 20 30">
        <joint name="pan" ref="15" range="-120 160" stiffness="2" springref="40"/>
        <geom type="cylinder" size="0.05"/>
        <geom type="sphere" pos="0.1 0 0" mass="0.3" shellinertia="true"/>
        <frame pos="0.02 0 0.1" axisangle="1 1 0 25" childclass="across">
          <body name="upper" xyaxes="1 1 0 -1 2 1">
            <joint name="lift" pos="0 0 0.02"/>
            <geom fromto="0 0 0 0.3 0.05 0"/>
            <geom type="ellipsoid" pos="0.2 0 0" zaxis="1 2 3"/>
            <site name="elbow mark"/>
            <body name="fore" pos="0.3 0.05 0" zaxis="0 1 1">
              <joint name="reach" class="slide" axis="1 0 0" ref="0.05"/>
              <joint name="bend" pos="0.02 0 0" limited="false"/>
              <joint name="twist" axis="1 0 0.2" pos="0 0.01 0"/>
              <inertial pos="0.1 0 0.01" mass="0.7" fullinertia="0.002 0.004 0.005 0.0003 -0.0002 0.0001"/>
              <geom size="0.5"/>
              <include file="parts/hand.xml"/>
            </body>
          </body>
        </frame>
      </body>
    </body>
  </worldbody>
  <tendon>
    <spatial stiffness="30" damping="2" springlength="0.2"><site site="mark"/><site site="elbow mark"/></spatial>
  </tendon>
  <actuator>
    <motor joint="lift"/>
    <position joint="pan" kp="10" forcerange="-3 3"/>
    <general joint="reach" gear="-2"/>
    <velocity joint="bend"/>
    <motor joint="twist"/>
  </actuator>
</mujoco>
