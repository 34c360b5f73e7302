# Which of the user's own code a controller process runs. It only informs: nothing is loaded from it.

builtin_interfaces/Time stamp  # plant time
string policy       # its name and the start of its file's SHA-256, or empty
string constraints  # likewise, with commas between several
string[] faults     # each place at which the code has failed, with the first such failure
