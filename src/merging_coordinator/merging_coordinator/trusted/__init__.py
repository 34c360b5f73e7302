"""What the proofs rest on: the channel, the hand-over of the order, and each vehicle's facts."""
