# A briefing for each vehicle, in the planned order of crossing.

builtin_interfaces/Time stamp  # of the states from which it was made
Briefing[] briefings
