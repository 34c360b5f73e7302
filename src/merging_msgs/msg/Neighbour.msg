# A report on a predecessor.

int64 NOBODY=-1

int64 vehicle -1      # NOBODY if there is no such predecessor
bool heard            # false: the report was lost, and the fields below mean nothing
float64 time          # s of plant time; when position and speed held
float64 position      # m from the zone's entry
float64 speed         # m/s
float64 acceleration  # m/s^2; in lockstep, that of the step from time; otherwise the last known
