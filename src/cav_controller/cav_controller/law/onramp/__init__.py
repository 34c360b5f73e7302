"""The `planned` law on a real on-ramp, among human drivers. docs/onramp.md describes it."""
