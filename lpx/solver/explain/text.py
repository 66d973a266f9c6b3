"""An explanation as `lpx explain` prints it: the verdict first, then each conflict."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from lpx.problems.general import GeneralLP, some_names
from lpx.solver.explain.explanation import INFEASIBLE, SOLVABLE, Conflict, Explanation, Member, Ray
from lpx.solver.explain.oddities import Oddity, oddities
from lpx.solver.output import sense_advice
from lpx.solver.wording import (
    Fold,
    aligned,
    counted,
    digits_apart,
    exact,
    folded,
    listed,
    number,
    span,
    stem,
    table,
)

_MOST_ODDITIES = 3
_MOST_LINES = 20
_REPAIR_ADVICE = "`lpx solve --norm l1 --relax '*'` finds a few changes that end all conflicts."


def explanation_text(explanation: Explanation) -> str:
    lp, conflicts, message = explanation.lp, explanation.conflicts, explanation.message
    if explanation.status == INFEASIBLE:
        paragraphs = ["\n".join(_summary(explanation))]
        paragraphs += [conflict_text(lp, conflict, i) for i, conflict in enumerate(conflicts, 1)]
        if not any(member.mends for member in conflicts[0].members):
            paragraphs.append(_REPAIR_ADVICE)
    elif explanation.ray:
        paragraphs = [*_ray(lp, explanation.ray), sense_advice(lp)]
    elif explanation.status == SOLVABLE:
        paragraphs = ["Solvable: the model is feasible and bounded. `lpx solve` gives its optimum."]
    else:
        paragraphs = [f"Undecided: {message}."]
    return "\n\n".join(filter(None, paragraphs))


def _summary(explanation: Explanation) -> Iterator[str]:
    count = len(explanation.conflicts)
    found = "1 conflict" if count == 1 else f"{count} conflicts that share no member"
    without = f"Without {'its' if count == 1 else 'their'} members the model is"
    rest = {
        True: f"{without} feasible.",
        False: f"{without} still infeasible.",
        None: "Whether there are more is not known.",
    }
    yield f"Infeasible: {found}. {rest[explanation.rest_feasible]}"
    if explanation.message:
        yield f"Incomplete: {explanation.message}."
    elif explanation.rest_feasible is False:
        yield "A larger --limit looks for more."
    odd = list(oddities(explanation.lp, explanation.conflicts))
    yield from map(_oddity, odd[:_MOST_ODDITIES])


def _oddity(oddity: Oddity) -> str:
    folds = folded(oddity.names, str, lambda _: None, most=3)
    names = some_names([fold.pattern for fold in folds], 3)
    what = counted(len(oddity.names), noun(oddity.kind, oddity.side))
    which = f", * = {folds[0].indices}" if len(folds) == 1 and folds[0].indices else ""
    return (
        f"Odd: {names} ({what}{which}) at {number(oddity.value)}, "
        f"where most {oddity.family} have {span(oddity.usual)}."
    )


def _ray(lp: GeneralLP, ray: Ray) -> Iterator[str]:
    yield (
        f"Unbounded: the model is feasible, and its objective {'rises' if lp.maximise else 'falls'}"
        f" by {number(ray.gain)} with each unit\nof this move, which no row or bound stops:"
    )
    costs = dict(zip(lp.column_names, lp.c.tolist(), strict=True))
    steps = ray.direction
    if len(steps) <= _MOST_LINES // 2:
        groups = [(name, [name]) for name in steps]
    else:
        folds = folded(list(steps), str, lambda name: steps[name] > 0, _MOST_LINES)
        groups = [(fold.pattern, fold.entries) for fold in folds]
    lines = [
        [
            pattern + f" ({len(names)} variables)" * (len(names) > 1),
            span((steps[name] for name in names), "+.7g"),
            span(costs[name] for name in names),
        ]
        for pattern, names in groups[:_MOST_LINES]
    ]
    rest = sum(len(names) for _, names in groups[_MOST_LINES:])
    more = f"\nand {rest} more; --json lists all" * bool(rest)
    yield table(["variable", "move", "cost"], lines) + more


_MOST_MEMBERS = 10
"""Of each list. A conflict of no more members is not folded."""
_MOST_LINKS = 3
_WIDEST_SUM = 48
_MOST_VALUES = 3
_USUAL_TOLERANCE = 1e-7
_EFFECTS = {True: "makes the model feasible", None: "not tried", False: "another conflict remains"}


def conflict_text(lp: GeneralLP, conflict: Conflict, ordinal: int) -> str:
    kinds = Counter(member.kind for member in conflict.members)
    size = listed([counted(count, kind) for kind, count in kinds.items()])
    verified = "verified to contradict, and to need every member"
    if not conflict.irreducible:
        verified = "verified to contradict, but not to need every member"
    lines = [f"Conflict {ordinal}: {size}; {verified}.", *_sum(lp, conflict)]
    multipliers = sum(member.multiplier for member in conflict.members)
    if conflict.needed - conflict.allowed < _USUAL_TOLERANCE * multipliers:
        lines.append(f"  A solver that lets each be missed by {_USUAL_TOLERANCE} may not see this.")
    if conflict.irreducible:
        lines += _cures(lp, conflict)
    return "\n".join(lines)


def noun(kind: str, side: str) -> str:
    return "row" if kind == "row" else f"{side} bound"


def _sum(lp: GeneralLP, conflict: Conflict) -> list[str]:
    needed, allowed = conflict.needed, conflict.allowed
    digits = digits_apart((needed, allowed))
    camps: dict[str, list[Member]] = {"need": [], "allow": [], "link": []}
    for member in conflict.members:
        camps[_camp(lp, member)].append(member)
    if not camps["allow"]:
        camps["allow"], camps["link"] = camps["link"], []
    headings = {
        "need": f"These need at least {number(needed, digits)}:",
        "allow": f"Those allow at most {number(allowed, digits)}:",
        "link": "These link the two:",
    }
    lines: list[list[str]] = []
    for camp, members in camps.items():
        if members:
            lines.append([f"  {headings[camp]}", *([] if lines else ["times", "sum"])])
        folds = sorted(_folds(conflict, members), key=lambda fold: -_total(fold.entries))
        most = _MOST_LINKS if camp == "link" and len(folds) > _MOST_MEMBERS else _MOST_MEMBERS
        for fold in folds[:most]:
            times = span((member.multiplier for member in fold.entries), ".4g")
            total = number(_total(fold.entries), digits) * (camp != "link")
            lines.append([f"    {_written(lp, fold)}", times, total])
            if len(fold.entries) > 1 and (first := fold.entries[0]).kind == "row":
                lines.append([f"      such as {_written(lp, Fold(first.name, [first]))}"])
        if rest := [member for fold in folds[most:] for member in fold.entries]:
            total = number(_total(rest), digits) * (camp != "link")
            lines.append([f"    and {len(rest)} more; --json lists all", "", total])
    if not camps["allow"]:
        lines.append(["  But their left sides add up to 0."])
    return aligned(lines, "<>>")


def _camp(lp: GeneralLP, member: Member) -> str:
    """A capacity of 0 allows nothing; a balance or a sign only links the others."""
    if member.value:
        return "need" if member.allowance < 0 else "allow"
    return "allow" if _relation(lp, member) == "<=" else "link"


def _total(members: Sequence[Member]) -> float:
    return math.fsum(abs(member.allowance) for member in members)


def _folds(conflict: Conflict, members: Sequence[Member]) -> list[Fold[Member]]:
    """Where a family has only a few values, each gets a line, so that an odd one shows."""
    if len(conflict.members) <= _MOST_MEMBERS:
        return [Fold(member.name, [member]) for member in members]
    values = defaultdict(list)
    for member in members:
        values[member.kind, member.side, stem(member.name)].append(member.value)
    few = {key for key, v in values.items() if len(set(v)) <= min(_MOST_VALUES, len(v) / 2)}

    def kind(member: Member) -> tuple[object, ...]:
        by_value = (member.kind, member.side, stem(member.name)) in few
        return member.kind, member.side, member.value if by_value else member.value == 0

    return folded(members, lambda member: member.name, kind, _MOST_MEMBERS)


def _label(fold: Fold[Member]) -> str:
    first, count = fold.entries[0], len(fold.entries)
    return fold.pattern + f" ({counted(count, noun(first.kind, first.side))})" * (count > 1)


def _written(lp: GeneralLP, fold: Fold[Member]) -> str:
    first = fold.entries[0]
    values = span((member.value for member in fold.entries), ".15g")
    limit = f"{_relation(lp, *fold.entries)} {values}"
    if len(fold.entries) == 1 and first.kind == "row":
        return f"{first.name}: {_left_side(lp, first.position)} {limit}"
    return f"{_label(fold)} {limit}" + f" for * = {fold.indices}" * bool(fold.indices)


def _relation(lp: GeneralLP, *members: Member) -> str:
    is_row = members[0].kind == "row"
    lower, upper = (lp.row_lower, lp.row_upper) if is_row else (lp.lower, lp.upper)
    if all(lower[member.position] == upper[member.position] for member in members):
        return "="
    return "<=" if members[0].side == "upper" else ">="


def _left_side(lp: GeneralLP, row: int) -> str:
    entries = slice(*lp.A.indptr[row : row + 2])
    terms = [(j, a) for j, a in zip(lp.A.indices[entries], lp.A.data[entries], strict=True) if a]
    terms.sort(key=lambda term: term[1] < 0)  # the order in the file is lost, and this is usual
    text = ""
    for shown, (j, a) in enumerate(terms):
        term = (
            f"{'-' if a < 0 else '+'} {f'{abs(a):.12g} ' * bool(abs(a) != 1)}{lp.column_names[j]}"
        )
        if shown and shown < len(terms) - 1 and len(text + term) > _WIDEST_SUM:
            text += f" ... ({len(terms)} terms)"
            break
        text += f" {term}"
    return text.strip().removeprefix("+ ") or "0"


def _cures(lp: GeneralLP, conflict: Conflict) -> list[str]:
    """Those that make the model feasible come first, and among them the data before the zeros."""
    members = sorted(conflict.members, key=lambda member: not member.value)
    folds = [
        fold
        for mends in _EFFECTS
        for fold in _folds(conflict, [member for member in members if member.mends is mends])
    ]
    none_mends = all(member.mends is False for member in conflict.members)
    heading = "  Any one of these changes ends this conflict"
    lines = [[heading + (", but others keep the model infeasible:" if none_mends else ":")]]
    for fold in folds[:_MOST_MEMBERS]:
        effect = "" if none_mends else _EFFECTS[fold.entries[0].mends]
        lines.append([f"    {_label(fold)}", _change(lp, fold.entries), effect])
    if rest := sum(len(fold.entries) for fold in folds[_MOST_MEMBERS:]):
        lines.append([f"    and {rest} more; --json lists all"])
    return aligned(lines, "<<<")


def _change(lp: GeneralLP, members: Sequence[Member]) -> str:
    first = members[0]
    if len(members) > 1:
        changes = ((member.cure or 0.0) - member.value for member in members)
        return f"any one by {span(changes, '+.6g')}"
    return f"{_relation(lp, first)} {exact(first.cure or 0.0)}, not {exact(first.value)}"
