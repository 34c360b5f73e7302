<routes>
  <vType id="car"/>
  <route id="through" edges="before beside after"/>
  <route id="joining" edges="ramp beside after"/>
  <flow id="main" type="car" route="through" end="120" period="exp(0.7)" departLane="free" departSpeed="max"/>
  <flow id="ramp" type="car" route="joining" end="120" period="exp(0.2)" departSpeed="max"/>
</routes>
