"""Greedy completion, the exploring procedure and path relinking (Al-Douri 2018)."""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from mskp.engine.base.arithmetic cimport random_below
from mskp.engine.base.clock cimport expired

cdef enum:
    WORK_BETWEEN_POLLS = 1 << 16  # well under a millisecond


cdef void add_up(const Knapsack* knapsack, const uint8_t* selection, int64_t* totals) noexcept nogil:
    cdef Py_ssize_t scenario, item
    cdef const int64_t* row
    cdef int64_t total
    for scenario in range(knapsack.n_scenarios):
        row = knapsack.profits + scenario * knapsack.n_items
        total = knapsack.offsets[scenario] if knapsack.offsets != NULL else 0
        for item in range(knapsack.n_items):
            total += row[item] & -<int64_t>selection[item]
        totals[scenario] = total


cdef int64_t residual_capacity(const Knapsack* knapsack, const uint8_t* selection) noexcept nogil:
    cdef Py_ssize_t item
    cdef int64_t residual = knapsack.capacity
    for item in range(knapsack.n_items):
        residual -= knapsack.weights[item] & -<int64_t>selection[item]
    return residual


# Greedy completion: Algorithms 7, 10 and 15.

cdef int complete(
    const Knapsack* knapsack, const int64_t* order, Py_ssize_t length, Py_ssize_t list_size,
    uint64_t* random_state, uint8_t* selection,
) noexcept nogil:
    cdef const int64_t* weights = knapsack.weights
    cdef int64_t item, residual = residual_capacity(knapsack, selection)
    cdef Py_ssize_t place = 0, listed = 0, drawn
    if residual < 0:
        return OVERFULL
    if list_size <= 1:
        for place in range(length):
            item = order[place]
            if weights[item] <= residual and not selection[item]:
                selection[item] = 1
                residual -= weights[item]
        return 0

    cdef int64_t* candidates = <int64_t*>malloc((min(list_size, length) + 1) * sizeof(int64_t))
    if candidates == NULL:
        return NO_MEMORY
    while True:
        while listed < list_size and place < length:
            item = order[place]
            place += 1
            if weights[item] <= residual and not selection[item]:
                candidates[listed] = item
                listed += 1
        if listed == 0:
            break
        drawn = random_below(random_state, listed)
        item = candidates[drawn]
        listed -= 1
        candidates[drawn] = candidates[listed]
        if weights[item] <= residual:
            selection[item] = 1
            residual -= weights[item]
    free(candidates)
    return 0


# The exploring procedure: Algorithms 8, 13 and 16.

cdef struct Move:
    int64_t* dropped
    int64_t* added
    Py_ssize_t n_dropped
    Py_ssize_t n_added


cdef struct Explorer:
    const Knapsack* knapsack
    const Neighbourhood* neighbourhood
    uint8_t* selection
    int64_t residual
    int64_t* totals  # also the start of the one allocation
    int64_t* suspects  # scenarios, those that lately ruled a move out first
    # The order being scanned, split by the selection into rising places.
    const int64_t* order
    Py_ssize_t n_worthwhile
    int64_t* packed
    int64_t* unpacked
    Py_ssize_t n_packed
    Py_ssize_t n_unpacked
    # A binary tree of minimum weights over `unpacked`, which finds the next item that fits.
    int64_t* lightest
    Py_ssize_t n_leaves
    Move move
    Move best
    int64_t best_value
    Py_ssize_t work


cdef inline Py_ssize_t leaves_for(Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t leaves = 1
    while leaves <= count:
        leaves *= 2
    return leaves


cdef int open_explorer(
    Explorer* explorer, const Knapsack* knapsack, const Neighbourhood* neighbourhood, uint8_t* selection,
) noexcept nogil:
    cdef Py_ssize_t scenario, length = neighbourhood.length + 1
    cdef Py_ssize_t words = 2 * knapsack.n_scenarios + 6 * length + 2 * leaves_for(length)
    explorer.residual = residual_capacity(knapsack, selection)
    if explorer.residual < 0:
        return OVERFULL
    explorer.totals = <int64_t*>malloc(words * sizeof(int64_t))
    if explorer.totals == NULL:
        return NO_MEMORY
    explorer.suspects = explorer.totals + knapsack.n_scenarios
    explorer.packed = explorer.suspects + knapsack.n_scenarios
    explorer.unpacked = explorer.packed + length
    explorer.move = Move(explorer.packed + 2 * length, explorer.packed + 3 * length, 0, 0)
    explorer.best = Move(explorer.packed + 4 * length, explorer.packed + 5 * length, 0, 0)
    explorer.lightest = explorer.packed + 6 * length
    explorer.knapsack = knapsack
    explorer.neighbourhood = neighbourhood
    explorer.selection = selection
    explorer.work = 0
    add_up(knapsack, selection, explorer.totals)
    for scenario in range(knapsack.n_scenarios):
        explorer.suspects[scenario] = scenario
    return 0


cdef int64_t current_value(const Explorer* explorer) noexcept nogil:
    cdef Py_ssize_t scenario
    cdef int64_t value = INT64_MAX
    for scenario in range(explorer.knapsack.n_scenarios):
        value = min(value, explorer.totals[scenario])
    return value


cdef void flip(Explorer* explorer, int64_t item) noexcept nogil:
    cdef const Knapsack* knapsack = explorer.knapsack
    cdef int64_t sign = -1 if explorer.selection[item] else 1
    cdef Py_ssize_t scenario
    explorer.selection[item] ^= 1
    explorer.residual -= sign * knapsack.weights[item]
    for scenario in range(knapsack.n_scenarios):
        explorer.totals[scenario] += sign * knapsack.profits[scenario * knapsack.n_items + item]


cdef void take_order(Explorer* explorer, Py_ssize_t which) noexcept nogil:
    cdef const Neighbourhood* neighbourhood = explorer.neighbourhood
    explorer.order = neighbourhood.orders + which * neighbourhood.length
    explorer.n_worthwhile = neighbourhood.length
    if neighbourhood.n_worthwhile != NULL:
        explorer.n_worthwhile = neighbourhood.n_worthwhile[which]


cdef void split_order(Explorer* explorer) noexcept nogil:
    cdef Py_ssize_t place, node, n_packed = 0, n_unpacked = 0
    cdef uint8_t is_packed
    cdef int64_t* lightest = explorer.lightest
    for place in range(explorer.neighbourhood.length):
        is_packed = explorer.selection[explorer.order[place]]
        explorer.packed[n_packed] = place
        explorer.unpacked[n_unpacked] = place
        n_packed += is_packed
        n_unpacked += 1 - is_packed
    explorer.n_packed = n_packed
    explorer.n_unpacked = n_unpacked
    explorer.n_leaves = leaves_for(n_unpacked)
    for node in range(explorer.n_leaves):
        lightest[explorer.n_leaves + node] = INT64_MAX
        if node < n_unpacked and explorer.unpacked[node] < explorer.n_worthwhile:
            place = explorer.unpacked[node]
            lightest[explorer.n_leaves + node] = explorer.knapsack.weights[explorer.order[place]]
    for node in range(explorer.n_leaves - 1, 0, -1):
        lightest[node] = min(lightest[2 * node], lightest[2 * node + 1])


cdef inline Py_ssize_t next_fit(const Explorer* explorer, Py_ssize_t rank, int64_t room) noexcept nogil:
    """The first unpacked item from `rank` on that fits, or n_unpacked."""
    cdef const int64_t* lightest = explorer.lightest
    cdef Py_ssize_t node = explorer.n_leaves + rank
    if lightest[1] > room:
        return explorer.n_unpacked
    while lightest[node] > room:
        # The subtree to the right, one level up where that skips nothing.
        node += 1
        if node & (node - 1) == 0:
            return explorer.n_unpacked
        node >>= 1 - (node & 1)
    while node < explorer.n_leaves:
        node = 2 * node + (lightest[2 * node] > room)
    return node - explorer.n_leaves


cdef inline void complete_move(
    Explorer* explorer, int64_t room, Py_ssize_t forced, Py_ssize_t first_evicted,
) noexcept nogil:
    """Fill `room` in order, from the unpacked items but `forced` and from packed[first_evicted:]."""
    cdef const int64_t* weights = explorer.knapsack.weights
    cdef Move* move = &explorer.move
    cdef Py_ssize_t evicted = first_evicted, rank = 0
    cdef int64_t item
    while True:
        rank = next_fit(explorer, rank, room)
        if evicted < explorer.n_packed and (
            rank == explorer.n_unpacked or explorer.packed[evicted] < explorer.unpacked[rank]
        ):
            item = explorer.order[explorer.packed[evicted]]
            if weights[item] <= room and explorer.packed[evicted] < explorer.n_worthwhile:
                room -= weights[item]
            else:
                move.dropped[move.n_dropped] = item
                move.n_dropped += 1
            evicted += 1
            continue
        if rank == explorer.n_unpacked:
            return
        if rank != forced:
            item = explorer.order[explorer.unpacked[rank]]
            move.added[move.n_added] = item
            move.n_added += 1
            room -= weights[item]
        rank += 1


cdef inline void keep_if_best(Explorer* explorer) noexcept nogil:
    cdef const Knapsack* knapsack = explorer.knapsack
    cdef Move* move = &explorer.move
    cdef int64_t* suspects = explorer.suspects
    cdef const int64_t* row
    cdef int64_t total, value = INT64_MAX
    cdef Py_ssize_t turn, change
    for turn in range(knapsack.n_scenarios):
        row = knapsack.profits + suspects[turn] * knapsack.n_items
        total = explorer.totals[suspects[turn]]
        for change in range(move.n_dropped):
            total -= row[move.dropped[change]]
        for change in range(move.n_added):
            total += row[move.added[change]]
        explorer.work += move.n_dropped + move.n_added
        if total <= explorer.best_value:
            suspects[turn], suspects[turn // 2] = suspects[turn // 2], suspects[turn]
            return
        value = min(value, total)
    explorer.best_value = value
    explorer.move, explorer.best = explorer.best, explorer.move


cdef inline void try_left_move(Explorer* explorer, Py_ssize_t rank) noexcept nogil:
    cdef int64_t item = explorer.order[explorer.packed[explorer.n_packed - 1 - rank]]
    explorer.move.dropped[0] = item
    explorer.move.n_dropped = 1
    explorer.move.n_added = 0
    complete_move(explorer, explorer.residual + explorer.knapsack.weights[item], -1, explorer.n_packed)
    keep_if_best(explorer)


cdef inline void try_right_move(Explorer* explorer, Py_ssize_t rank) noexcept nogil:
    cdef const int64_t* weights = explorer.knapsack.weights
    cdef int64_t item = explorer.order[explorer.unpacked[rank]]
    cdef int64_t room = explorer.residual - weights[item]
    cdef Py_ssize_t first_evicted = explorer.n_packed
    while room < 0 and first_evicted > 0:
        first_evicted -= 1
        room += weights[explorer.order[explorer.packed[first_evicted]]]
    explorer.work += explorer.n_packed - first_evicted
    if room < 0:
        return
    explorer.move.added[0] = item
    explorer.move.n_added = 1
    explorer.move.n_dropped = 0
    complete_move(explorer, room, rank, first_evicted)
    keep_if_best(explorer)


cdef inline bint out_of_time(Explorer* explorer) noexcept nogil:
    if explorer.work < WORK_BETWEEN_POLLS:
        return False
    if expired(explorer.neighbourhood.deadline):
        return True
    explorer.work = 0
    return False


cdef void find_best_move(Explorer* explorer) noexcept nogil:
    cdef Py_ssize_t which, rank, depth = explorer.neighbourhood.depth
    for which in range(explorer.neighbourhood.n_orders):
        take_order(explorer, which)
        split_order(explorer)
        explorer.work += explorer.neighbourhood.length
        for rank in range(min(depth, explorer.n_packed)):
            if out_of_time(explorer):
                return
            try_left_move(explorer, rank)
        for rank in range(min(depth, explorer.n_unpacked)):
            if out_of_time(explorer):
                return
            try_right_move(explorer, rank)


cdef int64_t climb(Explorer* explorer) noexcept nogil:
    cdef Py_ssize_t change, _
    cdef int64_t value = current_value(explorer)
    for _ in range(explorer.neighbourhood.max_moves):
        explorer.best_value = value
        find_best_move(explorer)
        if explorer.best_value == value:
            break
        value = explorer.best_value
        for change in range(explorer.best.n_dropped):
            flip(explorer, explorer.best.dropped[change])
        for change in range(explorer.best.n_added):
            flip(explorer, explorer.best.added[change])
    return value


cdef int explore(
    const Knapsack* knapsack, const Neighbourhood* neighbourhood, uint8_t* selection, int64_t* value,
) noexcept nogil:
    cdef Explorer explorer
    cdef int status = open_explorer(&explorer, knapsack, neighbourhood, selection)
    if status == 0:
        value[0] = climb(&explorer)
        free(explorer.totals)
    return status


# Path relinking: Algorithm 17.

cdef bint step_towards(
    Explorer* explorer, const uint8_t* guide, const int64_t* adopted, Py_ssize_t count,
) noexcept nogil:
    """Pack `adopted`, make room at the expense of items outside the guide, and complete greedily."""
    cdef Py_ssize_t place
    cdef int64_t item
    take_order(explorer, 0)
    for place in range(count):
        if not explorer.selection[adopted[place]]:
            flip(explorer, adopted[place])
    for place in range(explorer.neighbourhood.length - 1, -1, -1):
        if explorer.residual >= 0:
            break
        item = explorer.order[place]
        if explorer.selection[item] and not guide[item]:
            flip(explorer, item)
    for place in range(explorer.n_worthwhile):
        item = explorer.order[place]
        if explorer.knapsack.weights[item] <= explorer.residual and not explorer.selection[item]:
            flip(explorer, item)
    # Packed items outside the order can block the way.
    return explorer.residual >= 0


cdef int64_t walk(
    Explorer* explorer, const uint8_t* guide, Py_ssize_t steps, int64_t* missing, uint8_t* best,
) noexcept nogil:
    cdef const Knapsack* knapsack = explorer.knapsack
    cdef Py_ssize_t place, step, n_missing = 0
    cdef int64_t item, value, best_value = current_value(explorer)
    for place in range(explorer.neighbourhood.length):
        item = explorer.neighbourhood.orders[place]
        if guide[item] and not explorer.selection[item]:
            missing[n_missing] = item
            n_missing += 1
    steps = min(steps, n_missing, knapsack.n_items - n_missing)
    for step in range(1, steps + 1):
        if out_of_time(explorer) or not step_towards(explorer, guide, missing, step * n_missing // steps):
            break
        value = climb(explorer)
        if value > best_value:
            best_value = value
            memcpy(best, explorer.selection, knapsack.n_items)

    add_up(knapsack, guide, explorer.totals)
    value = current_value(explorer)
    if value > best_value:
        memcpy(best, guide, knapsack.n_items)
    return max(value, best_value)


cdef int relink(
    const Knapsack* knapsack, const Neighbourhood* neighbourhood, const uint8_t* guide, Py_ssize_t steps,
    uint8_t* selection, int64_t* value,
) noexcept nogil:
    cdef Explorer explorer
    if residual_capacity(knapsack, guide) < 0:
        return OVERFULL
    cdef int64_t* missing = <int64_t*>malloc(neighbourhood.length * sizeof(int64_t) + knapsack.n_items + 1)
    if missing == NULL:
        return NO_MEMORY
    cdef uint8_t* current = <uint8_t*>(missing + neighbourhood.length)
    memcpy(current, selection, knapsack.n_items)
    cdef int status = open_explorer(&explorer, knapsack, neighbourhood, current)
    if status == 0:
        value[0] = walk(&explorer, guide, steps, missing, selection)
        free(explorer.totals)
    free(missing)
    return status
