"""Write, read and check rosbag2 recordings, without ROS."""
