"""Numbers and users' text, as messages show them."""


def figure(value: float) -> str:
    return f"{value:.0f}" if float(value).is_integer() else f"{value:.10g}"


def gap(value: float, best: float) -> str:
    return f"{(value - best) / abs(best):.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def printable(text: str) -> str:
    """Without control characters, so that a name from a file cannot steer the terminal."""
    return "".join(mark if mark.isprintable() or mark == "\n" else "?" for mark in text)
