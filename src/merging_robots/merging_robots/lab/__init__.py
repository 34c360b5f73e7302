"""Cars in MuJoCo, which stand in for real ones. Needs the lab extra."""
