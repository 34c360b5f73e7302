# Noisy sensors and a jerk limit. With --set control.max_jerk=null, u swings at every step.
control: {max_jerk: 2}
noise: {position: 0.5, speed: 0.3}
