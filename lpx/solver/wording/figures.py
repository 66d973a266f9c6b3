"""Numbers, ranges and tables in plain text."""

from collections.abc import Iterable, Sequence

DIGITS = 8


def number(value: float, digits: int = DIGITS) -> str:
    return f"{value + 0.0:.{digits}g}"


def exact(value: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def digits_apart(*pairs: tuple[float, float]) -> int:
    """Enough digits that each pair differs in print, and by about its true difference."""
    digits = DIGITS
    for old, new in pairs:
        while digits < 17 and old != new:
            shown = float(number(new, digits)) - float(number(old, digits))
            if abs(shown - (new - old)) <= 0.01 * abs(new - old):
                break
            digits += 1
    return digits


def span(values: Iterable[float], style: str = f".{DIGITS}g") -> str:
    """The one value, or the least and the greatest."""
    values = [value + 0.0 for value in values]
    return " to ".join(dict.fromkeys(format(end, style) for end in (min(values), max(values))))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def aligned(lines: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """Columns set to the left (<) or right (>). A line of one cell runs across them."""
    full = [line for line in lines if len(line) > 1]
    widths = [max(map(len, column)) for column in zip(*full, strict=True)]
    return [
        "  ".join(map("{:{}{}}".format, line, alignment, widths)).rstrip()
        if len(line) > 1
        else line[0]
        for line in lines
    ]


def table(headings: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """Names on the left, figures on the right, and a rule under the headings."""
    rules = [
        "-" * max([len(heading) + 2, *(len(line[i]) for line in lines)])
        for i, heading in enumerate(headings)
    ]
    return "\n".join(aligned([headings, rules, *lines], "<" + ">" * (len(headings) - 1)))
