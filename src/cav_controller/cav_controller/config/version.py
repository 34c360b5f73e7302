"""The release's number. A test holds pyproject.toml and the packages' manifests to it."""

VERSION = "0.2.0"
