"""A run's results: the safety audit, the summary and the run folder."""
