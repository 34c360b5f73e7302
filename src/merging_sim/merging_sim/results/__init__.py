"""What a run leaves behind: its audit, its figures and its folder."""
