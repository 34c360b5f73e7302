"""From poses to positions along a lane, and from accelerations to speed and steering. No ROS here."""
