"""The scheme among human drivers, in which vehicles change lane. docs/onramp.md describes it."""
