<?xml version="1.0" encoding="UTF-8"?>
<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50">
  <location netOffset="0.00,60.00" convBoundary="0.00,0.00,1100.00,60.00" origBoundary="0.00,-60.00,1100.00,0.00" projParameter="!"/>
  <edge id=":b_0" function="internal">
    <lane id=":b_0_0" index="0" speed="23.60" length="3.00" shape="498.48,51.94 501.48,52.00"/>
  </edge>
  <edge id=":b_1" function="internal">
    <lane id=":b_1_0" index="0" speed="27.80" length="3.00" shape="498.48,55.20 501.48,55.20"/>
    <lane id=":b_1_1" index="1" speed="27.80" length="3.00" shape="498.48,58.40 501.48,58.40"/>
  </edge>
  <edge id=":c_0" function="internal">
    <lane id=":c_0_0" index="0" speed="27.80" length="8.00" shape="716.00,55.20 724.00,55.20"/>
    <lane id=":c_0_1" index="1" speed="27.80" length="8.00" shape="716.00,58.40 724.00,58.40"/>
  </edge>
  <edge id="after" from="c" to="d" priority="2">
    <lane id="after_0" index="0" speed="27.80" length="376.00" shape="724.00,55.20 1100.00,55.20"/>
    <lane id="after_1" index="1" speed="27.80" length="376.00" shape="724.00,58.40 1100.00,58.40"/>
  </edge>
  <edge id="before" from="a" to="b" priority="2">
    <lane id="before_0" index="0" speed="27.80" length="498.48" shape="0.00,55.20 498.48,55.20"/>
    <lane id="before_1" index="1" speed="27.80" length="498.48" shape="0.00,58.40 498.48,58.40"/>
  </edge>
  <edge id="beside" from="b" to="c" priority="2">
    <lane id="beside_0" index="0" speed="27.80" length="214.52" acceleration="1" shape="501.48,52.00 716.00,52.00"/>
    <lane id="beside_1" index="1" speed="27.80" length="214.52" shape="501.48,55.20 716.00,55.20"/>
    <lane id="beside_2" index="2" speed="27.80" length="214.52" shape="501.48,58.40 716.00,58.40"/>
  </edge>
  <edge id="ramp" from="r" to="b" priority="1" shape="220.00,0.00 380.00,38.00 460.00,52.00 500.00,53.60">
    <lane id="ramp_0" index="0" speed="19.40" length="283.80" shape="220.37,-1.56 380.32,36.43 460.17,50.41 498.48,51.94"/>
  </edge>
  <junction id="a" type="dead_end" x="0.00" y="60.00" incLanes="" intLanes="" shape="0.00,60.00 0.00,53.60"/>
  <junction id="b" type="priority" x="500.00" y="60.00" incLanes="ramp_0 before_0 before_1" intLanes=":b_0_0 :b_1_0 :b_1_1" shape="501.48,60.00 501.48,50.40 498.48,50.34 498.48,60.00">
    <request index="0" response="000" foes="000" cont="0"/>
    <request index="1" response="000" foes="000" cont="0"/>
    <request index="2" response="000" foes="000" cont="0"/>
  </junction>
  <junction id="c" type="priority" x="720.00" y="60.00" incLanes="beside_0 beside_1 beside_2" intLanes=":c_0_0 :c_0_1" shape="724.00,60.00 724.00,53.60 720.97,52.77 719.03,51.23 717.79,50.64 716.00,50.40 716.00,60.00">
    <request index="0" response="00" foes="00" cont="0"/>
    <request index="1" response="00" foes="00" cont="0"/>
  </junction>
  <junction id="d" type="dead_end" x="1100.00" y="60.00" incLanes="after_0 after_1" intLanes="" shape="1100.00,53.60 1100.00,60.00"/>
  <junction id="r" type="dead_end" x="220.00" y="0.00" incLanes="" intLanes="" shape="220.00,-0.00 220.74,-3.11"/>
  <connection from="before" to="beside" fromLane="0" toLane="1" via=":b_1_0" dir="s" state="M"/>
  <connection from="before" to="beside" fromLane="1" toLane="2" via=":b_1_1" dir="s" state="M"/>
  <connection from="beside" to="after" fromLane="1" toLane="0" via=":c_0_0" dir="s" state="M"/>
  <connection from="beside" to="after" fromLane="2" toLane="1" via=":c_0_1" dir="s" state="M"/>
  <connection from="ramp" to="beside" fromLane="0" toLane="0" via=":b_0_0" dir="s" state="M"/>
  <connection from=":b_0" to="beside" fromLane="0" toLane="0" dir="s" state="M"/>
  <connection from=":b_1" to="beside" fromLane="0" toLane="1" dir="s" state="M"/>
  <connection from=":b_1" to="beside" fromLane="1" toLane="2" dir="s" state="M"/>
  <connection from=":c_0" to="after" fromLane="0" toLane="0" dir="s" state="M"/>
  <connection from=":c_0" to="after" fromLane="1" toLane="1" dir="s" state="M"/>
</net>
