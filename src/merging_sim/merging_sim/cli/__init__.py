"""The `cavmerge` command."""
