<!-- Two five-bar fingers on one tendon. Each has a freedom too many, which a spring holds against a stop. -->
<mujoco model="gripper">
  <compiler angle="radian"/>
  <default><joint axis="1 0 0"/><geom type="capsule" size="0.004"/></default>
  <worldbody>
    <body name="palm" pos="0 0 0.02" euler="0.3 0.2 0.1">
      <replicate count="2" euler="0 0 3.141592653589793" sep="_">
        <body name="driver" pos="0 0.03 0.05">
          <joint name="drive" range="0 0.7"/>
          <geom fromto="0 0 0 0 0.03 0"/>
          <body name="coupler" pos="0 0.03 0">
            <joint name="yield" range="-1.2 0"/>
            <geom fromto="0 0 0 0 0.01 0.04"/>
          </body>
        </body>
        <body name="inner" pos="0 0.012 0.058">
          <joint name="inner" range="-0.3 0.9" stiffness="0.04" springref="2"/>
          <geom fromto="0 0 0 0 0.04 0.04"/>
          <body name="finger" pos="0 0.04 0.04">
            <joint name="knuckle"/>
            <geom fromto="0 0 0 0 -0.005 0.04"/>
            <site name="pad" pos="0 -0.005 0.04"/>
          </body>
        </body>
      </replicate>
    </body>
  </worldbody>
  <tendon>
    <fixed name="both"><joint joint="drive_0" coef="0.5"/><joint joint="drive_1" coef="0.5"/></fixed>
  </tendon>
  <equality>
    <connect body1="coupler" body2="finger" anchor="0 0.01 0.04"/>
    <joint joint1="drive_1" joint2="drive_0"/>
  </equality>
  <actuator><position tendon="both"/></actuator>
</mujoco>
