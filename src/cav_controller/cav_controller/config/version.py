"""The release's number. A test checks that pyproject.toml and each package.xml agree with it."""

VERSION = "0.3.0"
