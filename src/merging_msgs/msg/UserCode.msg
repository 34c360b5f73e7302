# Which of the user's own code a process runs. It only informs: nothing is loaded from it.

builtin_interfaces/Time stamp  # plant time
string policy       # its name and the start of its file's SHA-256, or empty
string constraints  # likewise, with commas between several
string[] faults     # each place at which the code has failed, with the first such failure
string coordinator  # as for the policy
uint32 advice_followed   # how often its advice for a vehicle has been followed so far...
uint32 advice_overruled  # ...and how often not
