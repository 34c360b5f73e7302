"""What every node of a merge shares, and the controller nodes.

`discovery`, `signals`, `timeline`, `topic_table` and `wire` work without rclpy, for launchers and
bag readers.
"""
