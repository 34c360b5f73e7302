"""`python -m merging_sim` is the `cavmerge` command."""

from .cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
