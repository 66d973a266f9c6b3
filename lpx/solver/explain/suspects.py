"""Which members of the conflicts a person most likely typed wrong.

All of this is a guess from names and numbers. It orders the output and is no part of a proof.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP
from lpx.solver.explain.proof import Proof
from lpx.solver.limits import limits
from lpx.solver.wording import fold, matching, stems

ODD, CLOSED, DATA, LINK = "odd", "closed", "data", "link"
_FEW_CLOSED = 3


class Suspect(NamedTuple):
    """A number that may be wrong. It stands in one limit, or in a series such as cap_h0 to cap_h23.

    Attributes:
        kind: "row" or "bound".
        names: The rows or the variables that have the number.
        places: Their positions in a list of all rows and then all variables.
        side: "lower" or "upper".
        relation: ">=" or "<=", or "=" if both sides change together.
        value: The number in the model.
        nature: "odd" if it is far tighter than those of its namesakes, "closed" if it holds
            variables at 0, "link" for any other 0, and "data" for any other number.
        usual: For an odd number, the range in which most of its namesakes lie.
        enough: The nearest value that makes the whole model feasible with no other change;
            None if there is none or it was not found.
        rounded: A value near `enough` that has few digits and is verified too.
        hopeless: Whether it is verified that no value is enough.
    """

    kind: str
    names: tuple[str, ...]
    places: tuple[int, ...]
    side: str
    relation: str
    value: float
    nature: str
    usual: tuple[float, float] | None = None
    enough: float | None = None
    rounded: float | None = None
    hopeless: bool = False


def suspects(lp: GeneralLP, conflicts: Sequence[Proof]) -> list[Suspect]:
    """Each series that has a member in a conflict, and then each member alone."""
    model = _NamedLimits(lp)
    singles = [
        model.suspect(place, multiplier > 0)
        for conflict in conflicts
        for place, multiplier in zip(conflict.places.tolist(), conflict.multipliers, strict=True)
    ]
    # A model may close hundreds of variables on purpose. The one that should be open is most often
    # a source, which occurs in a single row, and one on which much of the model draws.
    used = (lp.A != 0).astype(float)
    walks = used.T @ (used @ (used.T @ used.sum(axis=1)))  # of four steps, from each variable
    weight = np.append(np.zeros_like(lp.row_lower), walks * (used.sum(axis=0) == 1))
    singles.sort(key=lambda suspect: -weight[suspect.places[0]] * (suspect.nature == CLOSED))
    return [*model.series(singles), *singles]


def likeliest_first(suspects: Sequence[Suspect]) -> list[Suspect]:
    """If the model has one mistake, then some value of the wrong number is enough."""
    in_series = {place for each in suspects if len(each.places) > 1 for place in each.places[1:]}
    open_to_doubt = (each for each in suspects if each.nature == CLOSED and not each.hopeless)
    closed = len({each.places[0] for each in open_to_doubt} - in_series)

    def rank(suspect: Suspect) -> tuple[bool, bool, int, float]:
        factor = _factor(suspect)
        if suspect.value > 0 > (suspect.enough or 0) and min(suspect.usual or [0]) >= 0:
            tier = 5  # nobody meant a negative amount
        elif suspect.nature == ODD:
            tier = 0
        elif suspect.nature == CLOSED:
            tier = 1 if closed <= _FEW_CLOSED else 3  # many are a sign of design
        else:
            tier = 2 if factor < math.inf else 4
        return suspect.nature == LINK, suspect.hopeless, tier, factor

    return sorted(suspects, key=rank)


def _factor(suspect: Suspect) -> float:
    """By which the number must change. To make it 0 or turn its sign is seldom what was meant."""
    if suspect.enough is None or suspect.enough * suspect.value <= 0:
        return math.inf
    return round(abs(math.log(suspect.enough / suspect.value)), 9)


def without_repeats(suspects: Sequence[Suspect]) -> list[Suspect]:
    """No links, and of a series and its members only those that say more."""
    series = [suspect for suspect in suspects if len(suspect.places) > 1]
    series_of = {(place, each.side): i for i, each in enumerate(series) for place in each.places}
    members = defaultdict(list)
    for suspect in suspects:
        if len(suspect.places) == 1:
            members[series_of.get((suspect.places[0], suspect.side))].append(suspect)
    # A series of equalities may be tried in both directions, and one that works is the answer.
    mending = {each.places for each in series if each.relation == "=" and not each.hopeless}
    repeats = {id(each) for each in series if each.hopeless and each.places in mending}
    for i, whole in enumerate(series):
        as_good = any(m.enough is not None and whole.enough in (None, m.enough) for m in members[i])
        repeats |= {id(whole)} if as_good and whole.nature != ODD else set(map(id, members[i]))
    return [each for each in suspects if each.nature != LINK and id(each) not in repeats]


class _Namesakes:
    """One side of the limits whose names have one stem."""

    def __init__(self, places: list[int], sides: Vector) -> None:
        self.places = places
        self.with_value: dict[float, list[int]] = defaultdict(list)
        for place in places:
            self.with_value[sides[place]].append(place)
        values = np.sort(sides[places])
        # Zeros and infinities are structure rather than data, and set no example.
        self._data = values[(values != 0) & np.isfinite(values)]

    def usual_beside(self, value: float) -> tuple[float, float] | None:
        """The middle nine tenths of the other values, if they are the majority."""
        data, alike = self._data, len(self.with_value[value])
        skipped = alike if value else 0
        others, start = len(data) - skipped, np.searchsorted(data, value)
        if others < max(2, alike if value else 4 * alike):
            return None
        ends = others // 20, others - 1 - others // 20
        least, most = (float(data[end if end < start else end + skipped]) for end in ends)
        return (least, most) if least * most > 0 else None


class _NamedLimits:
    """The limits of an LP, with their names.

    A *level* is one of the three `stems` of a name, or else its last word, as in Rome_demand.
    """

    def __init__(self, lp: GeneralLP) -> None:
        self._m, self._names = len(lp.row_names), lp.row_names + lp.column_names
        self._sides, self._A = np.array(limits(lp)), lp.A
        self._is_fixed = self._sides[0] == self._sides[1]
        self._stems = [(*stems(name), re.sub(r".+(?=_[^\W\d])", "*", name)) for name in self._names]
        self._places: dict[tuple[bool, int, str], list[int]] = defaultdict(list)
        for place, its_stems in enumerate(self._stems):
            for level, stem in enumerate(its_stems):
                self._places[place < self._m, level, stem].append(place)
        self._families: dict[tuple[int, int, bool], _Namesakes] = {}

    def suspect(self, place: int, is_upper: bool) -> Suspect:
        is_row, value = place < self._m, float(self._sides[int(is_upper), place])
        usual = self._usual(place, is_upper, value)
        if usual and _is_far_tighter(value, is_upper, *usual):
            nature = ODD
        else:
            nature = DATA if value else CLOSED if self._closes(place, is_upper) else LINK
        is_equality = self._is_fixed[place] and (is_row or value != 0)
        return Suspect(
            "row" if is_row else "bound",
            (self._names[place],),
            (place,),
            "upper" if is_upper else "lower",
            "=" if is_equality else "<=" if is_upper else ">=",
            value,
            nature,
            usual if nature == ODD else None,
        )

    def series(self, singles: Sequence[Suspect]) -> Iterator[Suspect]:
        """Namesakes with one value were typed as one number, if the value is odd or if no other
        limit fits the pattern of their names. Otherwise they agree by chance."""
        seen, taken = set(), set()
        for single in singles:
            place, is_upper = single.places[0], single.side == "upper"
            if single.nature == LINK or self._is_numbered(place):
                continue
            for level in range(3 if single.value else 2):  # zeros agree too easily
                family = self._family(place, level, is_upper)
                if (family, single.value) in seen or (place, is_upper) in taken:
                    continue
                seen.add((family, single.value))
                alike, fixed = family.with_value[single.value], self._is_fixed
                same = tuple(each for each in alike if fixed[each] == fixed[place])
                if len(same) > 1 and (single.nature == ODD or self._stand_apart(same, family)):
                    taken |= {(each, is_upper) for each in same}
                    names = tuple(self._names[each] for each in same)
                    yield single._replace(names=names, places=same)

    def _family(self, place: int, level: int, is_upper: bool) -> _Namesakes:
        places = self._places[place < self._m, level, self._stems[place][level]]
        if (key := (places[0], level, is_upper)) not in self._families:
            self._families[key] = _Namesakes(places, self._sides[int(is_upper)])
        return self._families[key]

    def _is_numbered(self, place: int) -> bool:
        """Names such as R1, R2 and c17 only count the rows, and make no family."""
        return bool(re.fullmatch(r"\w{0,2}\*", self._stems[place][0]))

    def _usual(self, place: int, is_upper: bool, value: float) -> tuple[float, float] | None:
        """A few names that share only a word must agree in size: max_salt is not like max_fat."""
        for level in () if self._is_numbered(place) else (1, 2, 3):
            if len((family := self._family(place, level, is_upper)).places) >= 3:
                usual = family.usual_beside(value)
                agree = usual and 0.5 <= usual[0] / usual[1] <= 2
                return usual if agree or level == 1 or len(family.places) >= 5 else None
        return None

    def _stand_apart(self, places: Sequence[int], family: _Namesakes) -> bool:
        name = self._names.__getitem__
        return len(matching(fold(places, name).pattern, map(name, family.places))) <= len(places)

    def _closes(self, place: int, is_upper: bool) -> bool:
        """Whether a side of 0 caps a variable, or a sum of variables, that could be positive."""
        if place >= self._m:
            return is_upper and bool(self._sides[0, place] > -np.inf)
        entries = self._A.data[slice(*self._A.indptr[place : place + 2])]
        return len(entries) > 0 and bool(np.all((entries > 0) == is_upper))


def _is_far_tighter(value: float, is_upper: bool, least: float, most: float) -> bool:
    """By a factor of 2, and by more in a family whose values vary widely."""
    factor = max(2, math.sqrt(max(most / least, least / most)))
    if is_upper:
        return value <= (least / factor if least > 0 else least * factor)
    return value >= (most * factor if most > 0 else most / factor)
