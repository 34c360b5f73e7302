# For `ros2 bag record --qos-profile-overrides-path`. Its default queue of 10 loses our bursts.
# If the merge runs in a namespace, put that namespace before each topic name.
/merge/setup: {history: keep_last, depth: 5000, reliability: reliable, durability: transient_local}
/merge/user_code: {history: keep_last, depth: 5000, reliability: reliable, durability: transient_local}
/merge/states: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/permit: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/order: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/turn: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/plan: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/pledges: {history: keep_last, depth: 5000, reliability: reliable, durability: transient_local}
/merge/qp_context: {history: keep_last, depth: 5000, reliability: reliable, durability: transient_local}
/merge/qp: {history: keep_last, depth: 5000, reliability: reliable, durability: transient_local}
/merge/commands: {history: keep_last, depth: 5000, reliability: reliable, durability: transient_local}
/merge/truth: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/traffic: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/guidance: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/lane_steps: {history: keep_last, depth: 5000, reliability: reliable, durability: transient_local}
/merge/traffic_truth: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
/merge/trips: {history: keep_last, depth: 5000, reliability: reliable, durability: volatile}
