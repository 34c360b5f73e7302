"""Run folders and bags: writing them, and reading them back."""
