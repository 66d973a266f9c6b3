"""An explanation as `lpx explain` prints it: the verdict first, then each conflict."""

from collections.abc import Iterator

from lpx.problems.general import GeneralLP, some_names
from lpx.solver.explain.conflict_text import conflict_text, noun
from lpx.solver.explain.explanation import INFEASIBLE, SOLVABLE, Explanation
from lpx.solver.explain.findings import Ray
from lpx.solver.explain.oddities import Oddity, oddities
from lpx.solver.solution_text import sense_advice
from lpx.solver.wording.figures import counted, number, span, table
from lpx.solver.wording.folding import folded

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
