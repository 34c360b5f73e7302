"""The vehicles' arrivals, drawn at random or read from the user's files."""
