"""The release's number. A test checks that pyproject.toml and each package.xml agree with it."""

import re

VERSION = "0.3.0"


def is_before(version: str | None, release: str) -> bool:
    """Compare two versions by their numbers. None is the oldest: early releases stored none."""

    def numbers(text: str) -> list[int]:
        return [int(number) for number in [*re.findall(r"\d+", text), 0, 0][:3]]

    return numbers(version or "") < numbers(release)
