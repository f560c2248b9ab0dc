<!-- The rods hang straight down, and the platform is a free body, so no loop is closed as it is written. -->
<mujoco model="delta">
  <default><geom type="capsule" size="0.004"/></default>
  <worldbody>
    <body name="platform" pos="0 0 -0.4">
      <freejoint/>
      <geom type="cylinder" size="0.05 0.005"/>
      <site name="tool"/>
      <replicate count="3" euler="0 0 120">
        <site name="left seat" pos="0.05 0.04 0"/>
        <site name="right seat" pos="0.05 -0.04 0"/>
      </replicate>
    </body>
    <replicate count="3" euler="0 0 120">
      <body name="arm" pos="0.1 0 0">
        <joint name="motor" axis="0 1 0" range="-40 80"/>
        <geom fromto="0 0 0 0.2 0 0"/>
        <body name="left" pos="0.2 0.04 0">
          <joint type="ball"/>
          <geom fromto="0 0 0 0 0 -0.5"/>
          <site name="left end" pos="0 0 -0.5"/>
        </body>
        <body name="right" pos="0.2 -0.04 0">
          <joint axis="0 1 0"/><joint axis="1 0 0"/><joint axis="0 0 1"/>
          <geom fromto="0 0 0 0 0 -0.5"/>
          <site name="right end" pos="0 0 -0.5"/>
        </body>
      </body>
    </replicate>
  </worldbody>
  <equality>
    <connect site1="left end0" site2="left seat0"/><connect site1="right end0" site2="right seat0"/>
    <connect site1="left end1" site2="left seat1"/><connect site1="right end1" site2="right seat1"/>
    <connect site1="left end2" site2="left seat2"/><connect site1="right end2" site2="right seat2"/>
  </equality>
  <actuator><position joint="motor"/></actuator>
</mujoco>
