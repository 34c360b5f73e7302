"""Settings and node parameters, each declared once, and the errors that bad ones raise."""
