# A fast main road and a slow ramp. Compare --law certified, whose FIFO order holds the main road up.
control: {law: planned}
traffic: {main_rate: 1050, ramp_rate: 350, speed: [25, 30], ramp_speed: [10, 15], vehicles: 40}
