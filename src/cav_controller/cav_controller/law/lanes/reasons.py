"""Why SUMO drives an automated vehicle for now. Bags hold these numbers, so only add to them."""

# Each reason's key in the summary, and how the summary says it.
REASONS = {
    "other": "for other reasons",
    "margin": "until they had a safe gap",
    "junction": "at junctions",
    "light": "at traffic lights",
    "stop": "near stops",
    "closure": "before closed roads",
    "oncoming": "beside oncoming traffic",
    "people": "near people on foot",
    "markings": "where they could not change lane",
    "stuck": "after a long wait",
    "own_ways": "for their type or device",
    "teleport": "after a teleport",
    "elsewhere": "away from road.merge_edge",
}
NO_REASON, MARGIN, JUNCTION, LIGHT, STOP, CLOSURE, ONCOMING, PEOPLE = range(8)
MARKINGS, STUCK, OWN_WAYS, TELEPORT, ELSEWHERE = range(8, len(REASONS))
