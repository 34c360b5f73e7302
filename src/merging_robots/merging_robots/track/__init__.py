"""The track file, and the geometry that follows from it. No ROS here."""
