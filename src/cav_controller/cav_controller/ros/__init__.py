"""The thin ROS 2 shell round the controller, and what all nodes of a merge share."""
