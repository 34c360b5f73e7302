# Case study: under ocbf the last vehicle's QP goes infeasible and it breaks the rear-end rule.
safety: {min_gap: 0}
traffic: {file: rear_end.csv, entry: gap}
