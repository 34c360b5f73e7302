# The queue, first vehicle first. On the turn topic: only the vehicle that is to decide now.

builtin_interfaces/Time stamp  # of the states from which it was made
Place[] places
