# The rules of one run. The plant latches this, and repeats it every second as its heartbeat.

builtin_interfaces/Time stamp  # plant time

uint32 FORMAT_VERSION=1
uint32 format_version 1

string run          # any text; when it changes, nodes forget what they knew
string scenario     # JSON, laid out like a scenario file; keys that are left out take defaults
bool lockstep       # true: the plant waits for every command, and vehicles decide in FIFO order
float64 speed 1.0   # plant seconds for each wall-clock second
bool finished       # true: the run is over, and nodes exit
