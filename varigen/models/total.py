"""total(count, formula), in constant memory."""

from __future__ import annotations

from varigen.errors import ParameterError
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK
from varigen.models.draws import FixedDraw
from varigen.models.operations import OVERFLOW, doubles, wrapped
from varigen.models.rows import Rows
from varigen.models.term import WHOLE, Term

MOST_TERMS = 10**8  # of one total in one row
# A branch that is not taken still draws a short total, so that its condition shifts no stream.
MOST_IDLE_TERMS = 1000


class Total(Term):
    """The sum of some fresh values, added in order and a batch at a time."""

    in_order = True

    def __init__(self, count: Term, term: Term) -> None:
        self.operands, self.dtype = (count, term), term.dtype
        self.repeated = [term]
        parts = list(term.walk())
        if any(isinstance(part, FixedDraw) and part.model.distribution.observe for part in parts):
            raise ParameterError("total adds up independent values, and not those of a process")
        self.batch = max(min(BLOCK, 32 * BLOCK // len(parts)), 64)

    def _counts(self, rows: Rows) -> Array:
        counts = self.operands[0].values(rows)
        right = (counts >= 0) & (counts <= MOST_TERMS) & (counts == np.floor(counts))
        rule = "the count of a total must be a whole number from 0 to 1e8"
        rows.refuse(~right, lambda i: f"{rule}, not {counts[i].item()}")
        if rows.taken is not None:
            right &= rows.taken | (counts <= MOST_IDLE_TERMS)
        whole = np.where(right, counts, 0).astype(np.int64)
        if rows.origin is not None:
            too_many = self._spent(whole, rows) > MOST_TERMS
            rows.refuse(too_many, lambda _: "totals within a total have over 1e8 terms in all")
            whole[too_many] = 0
        return whole

    def _spent(self, counts: Array, rows: Rows) -> Array:
        """Within another total, how many terms each row has had, up to each of these counts."""
        places, ends = rows.places, np.cumsum(counts)
        spent = ends - (ends - counts)[np.searchsorted(places, places)]
        last_place, last_spent = rows.block.spent.get(self, (0, 0))
        spent[places == last_place] += last_spent
        rows.block.spent[self] = int(places[-1]), int(spent[-1])
        return spent

    def values(self, rows: Rows) -> Array:
        counts = self._counts(rows)
        ends = np.cumsum(counts)
        totals, rough = np.zeros(rows.size, self.dtype), np.zeros(rows.size)
        everything = int(ends[-1]) if rows.size else 0
        for start in range(0, everything, self.batch):
            stop = min(start + self.batch, everything)
            first, last = np.searchsorted(ends, [start, stop - 1], side="right")
            shares = np.diff(ends[first : last + 1].clip(start, stop), prepend=start)
            owners = np.repeat(np.arange(first, last + 1), shares)
            if rows.block.fault and rows.block.fault.row <= rows.places[first]:
                break  # this row and those after it will never be seen
            terms = self.operands[1].values(rows.repeated(owners))
            np.add.at(totals, owners, terms)
            if self.dtype == WHOLE:
                np.add.at(rough, owners, doubles(terms))
        rows.block.terms += everything
        if self.dtype == WHOLE:
            rows.refuse(wrapped(totals, rough), lambda _: f"a total {OVERFLOW}")
        return totals
