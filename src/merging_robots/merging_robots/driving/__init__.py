"""Locating, commanding and supervising the cars on a track. Nothing here uses ROS."""
