<mujocoinclude>
  <body name="hand" pos="0.25 0 0" euler="0 45 0">
    <inertial pos="0.02 0 0" mass="0.2" diaginertia="0.0002 0.0003 0.0004" euler="5 50 0"/>
    <site name="tip" type="capsule" size="0.01" pos="0 0 0" fromto="0 0 0 0.1 0.02 0"/>
  </body>
</mujocoinclude>
