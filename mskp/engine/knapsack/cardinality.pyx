"""A one-scenario bound from the item count: a selection has at most as many as the break solution, or more."""

from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from mskp.engine.base.clock cimport expired
from mskp.engine.base.ratio_sort cimport split_at_critical
from mskp.engine.knapsack.rates cimport Rate, linear_bound


cdef int64_t count_bound(const BreakSolution* start, int64_t bound, int64_t target, Deadline* deadline) noexcept nogil:
    cdef Item* scratch = <Item*>malloc((start.n_items + 1) * sizeof(Item))
    if scratch != NULL:
        bound = max(
            bound_one_side(start, scratch, 1, bound, target, deadline),
            bound_one_side(start, scratch, -1, bound, target, deadline),
        )
        free(scratch)
    return bound


cdef int64_t bound_one_side(
    const BreakSolution* start, Item* scratch, int64_t sign, int64_t bound, int64_t target, Deadline* deadline,
) noexcept nogil:
    """Positive fees (`sign` 1) bound the selections with few items, negative ones those with many."""
    cdef int64_t low = 0, high = (1LL << 60) // (start.n_items + 1), fee = 1
    cdef bint violated, growing = True
    # The bound is convex in the fee: overshoot its minimum quickly, then bisect.
    while low < fee <= high and bound >= target and not expired(deadline):
        bound = min(bound, bound_with_fee(start, scratch, sign * fee, &violated))
        if violated:
            low = fee
        else:
            high = fee - 1
            growing = False
        fee = fee * 8 if growing and fee <= high // 8 else low + (high - low + 1) // 2
    return bound


cdef int64_t bound_with_fee(const BreakSolution* start, Item* scratch, int64_t fee, bint* violated) noexcept nogil:
    """The LP bound when each item pays `fee` and the limit's worth of fees comes back."""
    cdef Py_ssize_t place, n_gainful = 0, limit = start.n_packed + (fee < 0)
    cdef int64_t room = start.room, profit = start.profit + fee * limit
    for place in range(start.n_items):
        if place < start.n_packed:
            room += start.items[place].weight
            profit -= start.items[place].profit
        scratch[n_gainful] = start.items[place]
        scratch[n_gainful].profit -= fee
        n_gainful += scratch[n_gainful].profit > 0
    cdef Py_ssize_t n_packed = split_at_critical(scratch, n_gainful, room)
    for place in range(n_packed):
        room -= scratch[place].weight
        profit += scratch[place].profit
    violated[0] = n_packed + (n_packed < n_gainful and room > 0) > limit if fee > 0 else n_packed < limit
    if n_packed == n_gainful:
        return profit
    return linear_bound(profit, room, Rate(scratch[n_packed].profit, scratch[n_packed].weight))
