# A first look: the two roads take turns on a short zone, and it is over in half a minute.
road: {length: 150, downstream: 80}
traffic: {file: demo.csv, entry: braking}
