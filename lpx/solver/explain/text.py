"""An explanation as `lpx explain` prints it: the conclusion, the suspects, and then the proof."""

import math
import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from lpx.errors import counted, listed
from lpx.problems.general import GeneralLP
from lpx.solver.explain.cures import short
from lpx.solver.explain.explanation import INFEASIBLE, SOLVABLE, Conflict, Explanation, Member, Ray
from lpx.solver.explain.suspects import CLOSED, LINK, ODD, Suspect
from lpx.solver.output import sense_advice
from lpx.solver.wording import (
    Fold,
    aligned,
    digits_apart,
    fold,
    folded,
    matching,
    plain,
    span,
    stem,
    table,
)

_WIDTH = 100
_MOST_LINES = 10
"""Of each list. A conflict of no more members is not folded."""
_FEW = 4
_DIGITS = 7
_USUAL_TOLERANCE = 1e-7
_REPAIR_ADVICE = "`lpx solve --norm l1 --relax '*'` finds a few changes that end all conflicts."
_PART_ADVICE = "Where only some of the names that fit a * are meant, --json lists them."


def explanation_text(explanation: Explanation) -> str:
    lp = explanation.lp
    if explanation.status == INFEASIBLE:
        paragraphs = list(_infeasible(explanation))
    elif explanation.ray:
        paragraphs = [*_ray(lp, explanation.ray), sense_advice(lp)]
    elif explanation.status == SOLVABLE:
        paragraphs = ["Solvable: the model is feasible and bounded. `lpx solve` gives its optimum."]
    else:
        paragraphs = [f"Undecided: {explanation.message}."]
    text = "\n\n".join(filter(None, paragraphs))
    return text + f"\n\n{_PART_ADVICE}" * bool(re.search(r"\(\d+ of \d+\s\w+\)", text))


def _infeasible(explanation: Explanation) -> Iterator[str]:
    lp, conflicts, suspects = explanation.lp, explanation.conflicts, explanation.suspects
    mending = next((suspect for suspect in suspects if suspect.enough is not None), None)
    yield "\n".join(map(_wrapped, _conclusion(explanation, mending)))
    yield _suspects(lp, suspects)
    yield _wrapped(_extent(explanation))
    in_full = conflicts[:1] if mending else conflicts  # one change ends them all
    for ordinal, conflict in enumerate(in_full, 1):
        cures = _cures(lp, conflict) if conflict.irreducible and not mending else []
        yield "\n".join([*_proof(lp, conflict, ordinal), *cures])
    others = list(enumerate(conflicts, 1))[len(in_full) :]
    yield "\n".join(_wrapped(f"Conflict {i}: {_clash(lp, each)}.", "  ") for i, each in others)
    yield "" if mending else _REPAIR_ADVICE


def _conclusion(explanation: Explanation, mending: Suspect | None) -> Iterator[str]:
    lp, suspects, conflicts = explanation.lp, explanation.suspects, explanation.conflicts
    likeliest = {(s.kind, name, s.side) for s in suspects[:1] for name in s.names}
    leads = [(c, m) for c in conflicts for m in c.likeliest_first if _key(m) in likeliest]
    yield f"Infeasible: {_clash(lp, *leads[0]) if leads else _clash(lp, conflicts[0])}."
    if mending:
        change = _change(lp, mending)
        rivals = sum(each.nature == CLOSED and each.enough is not None for each in suspects)
        if mending.nature == CLOSED and rivals > _FEW:
            yield f"At least {rivals} changes each make the whole model feasible, such as {change}."
        else:
            yield f"One change makes the whole model feasible: {change}."
    elif all(suspect.hopeless for suspect in suspects):
        yield "None of the suspects below can make the whole model feasible by itself."
    else:
        yield "No single change was found that makes the whole model feasible."
    if explanation.message:
        yield f"Incomplete: {explanation.message}."


def _change(lp: GeneralLP, suspect: Suspect) -> str:
    """Exact enough to be typed: a pattern that fits other limits too does not stand alone."""
    names, count, kind = fold(suspect.names, str), len(suspect.names), suspect.kind
    change = f"{names.pattern} {_enough([suspect])} instead of {_given([suspect])}"
    if count == 1:
        return change
    if count == len(matching(names.pattern, _names(lp, kind))):
        return f"{change}, in all {count} {kind}s"
    which = f"* = {names.indices}" if names.indices else ", ".join(suspect.names[:_MOST_LINES])
    more = " and more; --json lists all" * (not names.indices and count > _MOST_LINES)
    return f"{change}, in these {count} {kind}s only: {which}{more}"


def _key(member: Member) -> tuple[str, str, str]:
    return member.kind, member.name, member.side


def _clash(lp: GeneralLP, conflict: Conflict, lead: Member | None = None) -> str:
    """A conflict in one clause: its likeliest member, and the largest that stands against it."""
    members, camp = conflict.likeliest_first, _camps(conflict)
    lead = lead or members[0]
    folds = _folds(conflict, [m for m in members if m.nature != LINK or len(members) == 2])
    first = next(each for each in folds if lead in each.entries)
    against = [each for each in folds if camp[each.entries[0]] != camp[lead]]
    closed = sum(member.nature == CLOSED for member in members)
    rest = len(members) - len(first.entries)
    if not against:
        others = f" with {counted(rest, 'other limit')}" * bool(rest)
        return f"{_stated(lp, first)} cannot hold{others}"
    second = max(against, key=lambda each: abs(_total(each.entries, "allow")))
    if lead.nature == CLOSED and closed > max(_FEW, len(first.entries)):
        return f"{_stated(lp, second)} cannot be met while {closed} limits are closed at 0"
    rest -= len(second.entries)
    clause = f"{_stated(lp, first)} contradicts {_stated(lp, second)}"
    if rest:
        return f"{clause}, given {counted(rest, 'other limit')}"
    if len(members) > 2 and all(math.isclose(member.multiplier, 1) for member in members):
        needed, allowed, _ = _totals(conflict)
        return f"{clause}: {needed} is needed, and only {allowed} is allowed"
    return clause


def _totals(conflict: Conflict) -> tuple[str, str, int]:
    """What is needed and what is allowed, and the digits that tell them apart."""
    camps = _camps(conflict)
    needed, allowed = (_total([m for m in camps if camps[m] == c], c) for c in ("need", "allow"))
    digits = digits_apart((needed, allowed), digits=4)
    return plain(needed, digits), plain(allowed, digits), digits


def _suspects(lp: GeneralLP, suspects: Sequence[Suspect]) -> str:
    """A few of each nature get a line of their own. The others are folded, or only named."""
    alone, rest, closed, counts = [], [], [], Counter[str]()
    for suspect in suspects:
        counts[suspect.nature] += 1
        stands_out = suspect.enough is not None or suspect.nature == ODD or len(suspect.names) > 1
        if stands_out and (len(suspects) <= _MOST_LINES or counts[suspect.nature] <= _FEW):
            alone.append([suspect])
        elif suspect.nature == CLOSED and counts[CLOSED] > _FEW:
            closed.append(suspect)
        else:
            rest.append(suspect)

    def kind(suspect: Suspect) -> tuple[object, ...]:
        series = suspect.places if len(suspect.places) > 1 else None
        found = suspect.enough is None, suspect.hopeless
        return suspect.kind, suspect.relation, suspect.nature, series, found

    groups = alone + [each.entries for each in folded(rest, lambda s: s.names[0], kind, _FEW)]
    lines = [["Suspects, likeliest first", "now", "enough alone", ""]]
    for group in groups[:_MOST_LINES]:
        names, first = [name for suspect in group for name in suspect.names], group[0]
        label = "any one of " * (len(group) > 1) + _label(lp, fold(names, str), first.kind)
        lines.append(
            [f"  {label}", f"{first.relation} {_given(group)}", _enough(group), _why(first)]
        )
    lines += _more(sum(map(len, groups[_MOST_LINES:])), "  ")
    if closed:
        names = [_label(lp, fold(each.names, str), each.kind) for each in closed[: 4 * _FEW]]
        shown = _wrapped("  Also closed: " + ", ".join(names), "    ")
        lines += [[shown], *_more(len(closed) - len(names), "    ")]
    return "\n".join(aligned(lines, "<<<<"))


def _given(limits: Iterable[Suspect | Member], digits: int = _DIGITS) -> str:
    values = [(limit.value, limit.enough) for limit in limits]
    digits = digits_apart(*((old, new) for old, new in values if new is not None), digits=digits)
    return _range((old for old, _ in values), digits)


def _enough(group: Sequence[Suspect]) -> str:
    if values := [suspect.rounded for suspect in group if suspect.rounded is not None]:
        return f"{group[0].relation} {_range(values, 17)}"
    if not group[0].hopeless:
        return "not tried"
    return "no single one" if len(group) > 1 else "no value"


def _why(suspect: Suspect) -> str:
    if suspect.usual:
        return f"others have {_range(suspect.usual, 4)}"
    return "closed" if suspect.nature == CLOSED else ""


def _extent(explanation: Explanation) -> str:
    count = len(explanation.conflicts)
    found = "1 conflict" if count == 1 else f"{count} conflicts that share no member"
    without = f"Without {'its' if count == 1 else 'their'} members the model is"
    rest = {
        True: f"{without} feasible.",
        False: f"{without} still infeasible"
        + ("." if explanation.message else ", and a larger --limit looks for more."),
        None: "Whether there are more is not known.",
    }
    return f"Proof: {found}. {rest[explanation.rest_feasible]}"


def _proof(lp: GeneralLP, conflict: Conflict, ordinal: int) -> Iterator[str]:
    kinds = Counter(member.kind for member in conflict.members)
    size = listed([counted(count, kind) for kind, count in kinds.items()])
    needs = "and to need" if conflict.irreducible else "but not to need"
    yield f"Conflict {ordinal}: {size}; verified to contradict, {needs} every member."
    yield from _sum(lp, conflict)
    multipliers = sum(member.multiplier for member in conflict.members)
    if conflict.needed - conflict.allowed < _USUAL_TOLERANCE * multipliers:
        yield f"  A solver that lets each be missed by {_USUAL_TOLERANCE} may not see this."


def _sum(lp: GeneralLP, conflict: Conflict) -> list[str]:
    needed, allowed, digits = _totals(conflict)
    camp_of = _camps(conflict)
    camps = {c: [m for m in camp_of if camp_of[m] == c] for c in ("need", "allow", "link")}
    for camp in "need", "allow":
        if not camps[camp]:
            camps[camp], camps["link"] = camps["link"], []
    headings = {
        "need": f"These need at least {needed}:",
        "allow": f"{'Those' if camps['need'] else 'These'} allow at most {allowed}:",
        "link": "These link the two:",
    }
    lines: list[list[str]] = []
    for camp, members in camps.items():
        if members:
            lines.append([f"  {headings[camp]}", *([] if lines else ["times", "sum"])])
        folds = _folds(conflict, members)
        most = _MOST_LINES if len(folds) <= _MOST_LINES else _FEW
        for each in folds[:most]:
            times = _range((_times(member, camp) for member in each.entries), 3)
            total = plain(_total(each.entries, camp), digits) * (camp != "link")
            lines.append([f"    {_written(lp, each, digits)}", times, total])
            if len(each.entries) > 1 and (first := each.entries[0]).kind == "row":
                lines.append([f"      such as {_written(lp, Fold(first.name, [first]), digits)}"])
        if rest := [member for each in folds[most:] for member in each.entries]:
            total = plain(_total(rest, camp), digits) * (camp != "link")
            lines.append([*_more(len(rest), "    ")[0], "", total])
    if not (camps["need"] and camps["allow"]):
        lines.append(["  But their variables cancel, which leaves 0."])
    return aligned(lines, "<>>")


def _camps(conflict: Conflict) -> dict[Member, str]:
    """A capacity of 0 allows nothing; a balance or a sign only links the others.

    -x <= -5 is a need. But if that leaves nothing to allow, it is read as it is written.
    """
    members = conflict.likeliest_first
    needs = {m: m.allowance < 0 for m in members if m.nature != LINK}
    if all(needs.values()):
        needs = {m: m.side == "lower" for m in needs}
    return {m: "link" if m not in needs else "need" if needs[m] else "allow" for m in members}


def _times(member: Member, camp: str) -> float:
    """Negative where the member is turned round, so that this times its value is its term."""
    is_turned = member.value and (member.side == "lower") != (camp == "need")
    return -member.multiplier if is_turned else member.multiplier


def _total(members: Sequence[Member], camp: str) -> float:
    return math.fsum(_times(member, camp) * member.value for member in members)


def _folds(conflict: Conflict, members: Sequence[Member]) -> list[Fold[Member]]:
    """Where a family has only a few values, each gets a line, so that an odd one shows."""
    if len(conflict.likeliest_first) <= _MOST_LINES:
        return [Fold(member.name, [member]) for member in members]
    families = {_key(member): (member.kind, member.side, stem(member.name)) for member in members}
    values, camp = defaultdict(list), _camps(conflict)
    for member in members:
        values[families[_key(member)]].append(member.value)
    few = {family for family, v in values.items() if len(set(v)) <= min(3, len(v) / 2)}

    def kind(member: Member) -> tuple[object, ...]:
        value = member.value if families[_key(member)] in few else None
        return member.kind, member.relation, member.nature, camp[member], value

    return folded(members, lambda member: member.name, kind, _FEW)


def _names(lp: GeneralLP, kind: str) -> Sequence[str]:
    return lp.row_names if kind == "row" else lp.column_names


def _label(lp: GeneralLP, names: Fold[Any], kind: str) -> str:
    return names.label(kind, _names(lp, kind))


def _stated(lp: GeneralLP, members: Fold[Member], digits: int = _DIGITS) -> str:
    first = members.entries[0]
    values = _given(members.entries, max(digits, _DIGITS))
    return f"{_label(lp, members, first.kind)} {first.relation} {values}"


def _written(lp: GeneralLP, members: Fold[Member], digits: int) -> str:
    """A single row is shown with as many of its terms as there is room for."""
    first, stated = members.entries[0], _stated(lp, members, digits)
    if len(members.entries) > 1 or first.kind != "row":
        which = f"* = {members.indices}"
        return stated + f" for {which}" * bool(members.indices and which not in stated)
    entries = slice(*lp.A.indptr[first.position : first.position + 2])
    terms = [(j, a) for j, a in zip(lp.A.indices[entries], lp.A.data[entries], strict=True) if a]
    terms.sort(key=lambda term: term[1] < 0)  # the order in the file is lost, and this is usual
    room, left = 3 * _WIDTH // 4 - len(stated), ""
    for count, (j, a) in enumerate(terms, 1):
        term = f" {'-' if a < 0 else '+'} {plain(abs(a), 12)} ".removesuffix(" 1 ").rstrip()
        term, more = f"{term} {lp.column_names[j]}", f" ... ({len(terms)} terms)"
        if len(left + term + more * (count < len(terms))) > room:
            if not left:
                return stated
            left += more
            break
        left += term
    return f"{first.name}:{left.removeprefix(' +') or ' 0'}{stated.removeprefix(first.name)}"


def _cures(lp: GeneralLP, conflict: Conflict) -> list[str]:
    members = [member for member in conflict.likeliest_first if member.nature != LINK]
    others = ", but leaves another" * all(member.mends is False for member in members)
    lines, folds = (
        [[f"  Any one of these changes ends this conflict{others}:"]],
        _folds(conflict, members),
    )
    for each in folds[:_FEW]:
        first = each.entries[0]
        if len(each.entries) > 1:
            moves = (short(0, (member.cure or 0.0) - member.value) for member in each.entries)
            change = f"any one by {_range(moves, 17)}"
        else:
            new = short(first.value, first.cure or 0.0)
            old = plain(first.value, digits_apart((first.value, new)))
            change = f"{first.relation} {plain(new)} instead of {old}"
        lines.append([f"    {_label(lp, each, first.kind)}", change])
    return aligned(lines + _more(sum(len(each.entries) for each in folds[_FEW:]), "    "), "<<")


def _ray(lp: GeneralLP, ray: Ray) -> Iterator[str]:
    yield (
        f"Unbounded: the model is feasible, and its objective {'rises' if lp.maximise else 'falls'}"
        f" by {plain(ray.gain, _DIGITS)} with each unit\nof this move, which no row or bound stops:"
    )
    costs = dict(zip(lp.column_names, lp.c.tolist(), strict=True))
    steps = ray.direction
    if len(steps) <= _MOST_LINES:
        folds = [Fold(name, [name]) for name in steps]
    else:
        folds = folded(list(steps), str, lambda name: steps[name] > 0, _MOST_LINES)
    lines = [
        [
            _label(lp, each, "variable"),
            span((steps[name] for name in each.entries), "+.7g"),
            span(costs[name] for name in each.entries),
        ]
        for each in folds[: 2 * _MOST_LINES]
    ]
    rest = sum(len(each.entries) for each in folds[2 * _MOST_LINES :])
    more = f"\nand {rest} more; --json lists all" * bool(rest)
    yield table(["variable", "move", "cost"], lines) + more


def _range(values: Iterable[float], digits: int) -> str:
    values = list(values)
    return " to ".join(dict.fromkeys(plain(end, digits) for end in (min(values), max(values))))


def _more(count: int, indent: str) -> list[list[str]]:
    return [[f"{indent}and {count} more; --json lists all"]] * bool(count)


def _wrapped(text: str, indent: str = "") -> str:
    """A limit stays on one line with its value."""
    text = re.sub(r"( [<>]?= | \(\d+ (of \d+ )?)", lambda found: found[0].replace(" ", "\0"), text)
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, **options).replace("\0", " ")
