"""The field's usual measures of a run. The audit takes them as it goes, from the same true states.

`definitions` has the formulas. `ideal_road` and `on_ramp` find each vehicle's leader and its
conflicts at the merge. `figures` makes the columns and the summary's keys.
"""
