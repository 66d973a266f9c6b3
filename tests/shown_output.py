"""Whether what the manual shows is what a command prints, but for times and last digits."""

import re
from decimal import Decimal

NUMBER = re.compile(r"(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)")
TIME = re.compile(r"\b\d[\d.e-]* ?(?:ms|s|min|seconds?|MB)\b")
ROUNDOFF = 1e-7
"""Two numbers that are both smaller are the same, as residuals are."""


def matches(shown, printed):
    """A line `...` stands for any lines. Decimals are free in a paragraph about seconds."""
    lines = [tokens(line) for line in printed.splitlines() if line.strip()]
    reached = {0}
    for paragraph in re.split(r"\n\s*\n", shown):
        timed = "seconds" in paragraph
        for line in filter(str.strip, paragraph.splitlines()):
            if line.strip() == "...":
                reached = set(range(min(reached), len(lines) + 1))
            else:
                left = reached - {len(lines)}
                reached = {i + 1 for i in left if same_line(tokens(line), lines[i], timed)}
            if not reached:
                return False
    return len(lines) in reached


def tokens(line):
    """Text and numbers in turn, without the padding and the rules of a table."""
    line = re.sub(r"--+", "--", TIME.sub("TIME", line))
    return [re.sub(r"\s", "", part) for part in NUMBER.split(line)]


def same_line(shown, printed, timed):
    return shown[::2] == printed[::2] and all(
        same_number(a, b, timed) for a, b in zip(shown[1::2], printed[1::2], strict=True)
    )


def same_number(shown, printed, timed):
    a, b = float(shown), float(printed)
    if max(abs(a), abs(b)) < ROUNDOFF:
        return True
    if shown.lstrip("-").isdecimal() and printed.lstrip("-").isdecimal():
        return a == b
    last_digit = 10.0 ** min(Decimal(text).as_tuple().exponent for text in (shown, printed))
    return timed or abs(a - b) <= max(1.5 * last_digit, 1e-6 * abs(a))
