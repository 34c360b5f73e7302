"""The maths alone, as in docs/method.md and docs/guarantee.md. It imports nothing else of ours."""
