"""Words and numbers that the summaries of both kinds of road share."""


def figure(value: float | None, unit: str, digits: str = ".2f") -> str:
    return "none" if value is None else f"{value:{digits}} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
