<!-- A floating hip, a sprung shin, and a foot that a rod on two balls turns. The knee is drawn past its stop. -->
<mujoco model="leg">
  <default><joint axis="0 1 0"/><geom type="capsule" size="0.015"/></default>
  <worldbody>
    <body name="pelvis" pos="0 0 1">
      <freejoint/>
      <geom size="0.08 0.05"/>
      <body name="thigh" pos="0 0.1 0">
        <joint name="roll" axis="1 0 0" range="-20 20"/>
        <joint name="hip" range="-60 60"/>
        <geom fromto="0 0 0 0.1 0 -0.35"/>
        <body name="knee" pos="0.1 0 -0.35">
          <joint name="knee" range="5 90"/>
          <geom fromto="0 0 0 -0.02 0 -0.05"/>
          <body name="shin" pos="-0.02 0 -0.05">
            <joint name="leaf" stiffness="900" range="-15 15"/>
            <geom fromto="0 0 0 -0.08 0 -0.35"/>
            <body name="crank" pos="0 0.03 -0.05">
              <joint name="ankle motor" axis="0.2 1 0"/>
              <geom fromto="0 0 0 -0.06 0 0"/>
              <body name="rod" pos="-0.06 0 0">
                <joint type="ball"/>
                <geom size="0.004" fromto="0 0 0 -0.1 -0.01 -0.3"/>
              </body>
            </body>
            <body name="foot" pos="-0.08 0 -0.35">
              <joint name="ankle" range="-50 50"/>
              <geom fromto="-0.08 0 0 0.12 0 -0.03"/>
              <site name="toe" pos="0.12 0 -0.03"/>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <equality><connect name="heel" body1="rod" body2="foot" anchor="-0.1 -0.01 -0.3"/></equality>
  <actuator><motor joint="roll"/><motor joint="hip"/><motor joint="knee"/><motor joint="ankle motor"/></actuator>
  <keyframe><key name="standing" qpos="0 0 1 1 0 0 0  0 -0.2 0.4 0 0  1 0 0 0  0"/></keyframe>
</mujoco>
