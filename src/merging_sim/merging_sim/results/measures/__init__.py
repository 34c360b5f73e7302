"""The field's usual measures of a run. The audit takes them as it goes, from the same true states.

`definitions` has the formulas, and `figures` makes the columns and the summary's keys. Each
scheme's own `measures` finds a vehicle's leader and its conflicts at the merge.
"""
