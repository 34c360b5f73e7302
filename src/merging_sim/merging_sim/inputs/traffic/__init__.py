"""Who arrives when: random arrivals, and users' files."""
