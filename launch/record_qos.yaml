# For `ros2 bag record --qos-profile-overrides-path`, whose own queue of 10 loses our bursts.
# In a namespace, put it before each name.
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
