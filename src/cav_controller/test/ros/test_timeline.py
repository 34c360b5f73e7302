from cav_controller.ros.timeline import Timeline


def test_timeline_tells_a_late_message_from_a_jump():
    timeline = Timeline(0.1)
    assert timeline.advance(50.0)
    assert not timeline.advance(49.8)
    assert not timeline.jumps_back(49.8)
    assert timeline.jumps_back(3.0)
