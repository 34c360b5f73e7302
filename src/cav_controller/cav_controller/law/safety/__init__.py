"""The safety filter: the braking margin, the bound on u that it gives, and real actuators."""
