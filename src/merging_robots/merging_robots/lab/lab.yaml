# Two loops that share a straight, for six 1:10 cars.
lanes:
  main: [[0, 0], [7.5, 0], [7.5, 3], [0, 3], [0, 0]]
  ramp: [[0.5, 0], [7, 0], [7, -2.4], [0.5, -2.4], [0.5, 0]]
car: {length: 0.5, width: 0.28, wheelbase: 0.32, turn_radius: 0.7}
cars:
  red: {lane: main, pose: red/odom, drive: red/cmd_vel, start: [1.6, 3, 180]}
  green: {lane: main, pose: green/pose, drive: green/cmd_vel, start: [3.2, 3, 180]}
  blue: {lane: main, pose: blue/odom, drive: blue/cmd_vel, drive_type: twist_stamped, start: [4.8, 3, 180]}
  orange: {lane: ramp, pose: orange/pose, drive: orange/cmd_vel, start: [1.8, -2.4, 180]}
  purple: {lane: ramp, pose: purple/odom, drive: purple/cmd_vel, start: [3.3, -2.4, 180]}
  grey: {lane: ramp, pose: grey/pose, drive: grey/cmd_vel, drive_type: twist_stamped, start: [4.7, -2.4, 180]}
# From: cavmerge robots calibrate lab green --lab
limits: {v_max: 1.5, u_max: 1.4, u_min: -1.1, emergency_brake: -1.7, response_time: 0.3}
noise: {position: 0.01, speed: 0.16, acceleration: 0.17}
control: {latency: 0.15}
