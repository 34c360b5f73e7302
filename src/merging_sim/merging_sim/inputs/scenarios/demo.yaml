# A first look: 8 vehicles from the two roads take turns on a short zone, in half a minute.
road: {length: 150, downstream: 80}
traffic: {file: demo.csv, entry: braking}
