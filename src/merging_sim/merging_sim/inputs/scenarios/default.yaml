# Every key at its default: 20 vehicles, 400 an hour on each road.
