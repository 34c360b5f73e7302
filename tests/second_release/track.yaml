# Two loops that share a straight, with every kind of key. The ramp's waypoints are in a file.
lanes:
  main: [[0, 0], [7.5, 0], [7.5, 3], [0, 3], [0, 0]]
  ramp: ramp.csv
car: {length: 0.5, width: 0.28, wheelbase: 0.32, turn_radius: 0.7, pose_offset: 0, lane_tolerance: 0.12, lateral_acceleration: 1.5, command_timeout: 0.25}
cars:
  red: {lane: main, pose: red/odom, drive: red/cmd_vel, start: [1.6, 3, 180]}
  orange: {lane: ramp, pose: orange/pose, drive: orange/cmd_vel, drive_type: twist_stamped, start: [1.8, -2.4, 180]}
limits: {v_max: 1.5, u_max: 1.4, u_min: -1.1, emergency_brake: -1.7, response_time: 0.3}
noise: {position: 0.01, speed: 0.16, acceleration: 0.17}
control: {latency: 0.15}
