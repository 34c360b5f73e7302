"""Choose the order of crossing, and a merge time and speed for each vehicle."""
