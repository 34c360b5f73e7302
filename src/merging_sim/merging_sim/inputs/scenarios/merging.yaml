# Case study: under ocbf the last vehicle's QP goes infeasible and it breaks the merging rule.
safety: {min_gap: 0}
traffic: {file: merging.csv, entry: gap}
