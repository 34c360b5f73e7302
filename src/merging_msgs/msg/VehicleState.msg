# One vehicle. Times are in seconds of plant time.

uint8 ROAD_MAIN=0
uint8 ROAD_RAMP=1

int64 vehicle         # 0 or more, and unique within a run
uint8 road            # on which it arrived
float64 time          # s; when position and speed held, no later than the message's stamp
float64 position      # m along the road from the zone's entry; negative on the approach
float64 speed         # m/s
float64 acceleration  # m/s^2; on states, that of the last step; on truth, that of this step
float64 arrival_time  # s; sets the FIFO order, and the lower vehicle number wins a tie
bool in_zone          # false on the approach; true from the entry line onwards
float64 entry_time    # s; when it crossed the entry line, or until then, when it appeared
float64 entry_speed   # m/s at entry_time
float64 min_acceleration  # m/s^2, negative; the hardest that it can brake, or 0 if not stated
