"""From poses to places on a lane, and from accelerations to speed and steering. No ROS here."""
