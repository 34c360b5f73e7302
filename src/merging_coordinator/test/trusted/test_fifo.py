from itertools import permutations

from merging_coordinator.trusted.fifo import Member, arrange

MAIN, RAMP = 0, 1


def test_indices_and_predecessors_are_the_papers():
    roads = [MAIN, RAMP, MAIN, MAIN, RAMP]
    queue = arrange(Member(float(n), 10 + n, road, n < 2) for n, road in enumerate(roads))
    assert queue == [
        (10, -1, -1, -1),
        (11, 0, -1, 10),  # has just left the zone
        (12, 1, 10, 11),
        (13, 2, 12, -1),  # i − 1 is the vehicle ahead
        (14, 3, 11, 13),
    ]


def test_a_tie_is_broken_the_same_way_in_any_order():
    members = [
        Member(1.0, 7, RAMP, False),
        Member(1.0, 3, MAIN, False),
        Member(0.5, 9, RAMP, False),
    ]
    for shuffled in permutations(members):
        assert arrange(shuffled) == [(9, 1, -1, -1), (3, 2, -1, 9), (7, 3, 9, 3)]
