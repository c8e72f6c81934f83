"""Exact search for few scenarios, by meeting in the middle (after Horowitz and Sahni 1974).

Start from the selection that the reduced costs prefer. Each flip of an item loses its absolute
reduced cost, and a selection that reaches the target has

    sum(multipliers * slacks) + sum(losses of its flips) <= budget.

Sets of cheap flips go in a table; sets of the other flips are streamed past it. The inequality
confines each slack to a window, so the table is hashed on a grid of cells as wide as the windows.
The model is that of lp/model.pxd.
"""

import numpy as np

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcmp

from mskp.engine.base.arithmetic cimport rounding_margin, scramble

cdef enum:
    MAX_AXES = 4  # each one may double the cells that a lookup visits
    FIRST_TABLE = 128
    TABLE_WORDS = 1 << 23  # 64 MiB
    STREAM_PER_ENTRY = 3  # the table grows once the stream has been this much longer than it
    GROWTH = 4
    DUPLICATE_CHECKS = 4
    SHARED_DEPTH = 3  # threads divide the stream by its sets' dearest flips, this many of them
    # In the units of simplex work.
    LOOKUP_WORK = 50
    ENTRY_WORK = 25

cdef int64_t BIAS = 1LL << 62  # makes sums positive, so that shifting them is defined


cdef struct Entry:
    double loss
    int32_t next  # in the same bucket, or -1
    int32_t parent  # the entry without this one's last flip
    int64_t item  # that flip; one sum for each row follows


cdef class MeetInTheMiddle:
    """Finds the best selection worth `target` or more, a slice of work at a time."""

    cdef readonly int64_t target
    cdef readonly object best  # the last selection found, worth target - 1 when it was
    cdef readonly bint finished
    cdef readonly bint out_of_memory  # never: a full table only makes the stream longer
    cdef Py_ssize_t n_items, n_rows, n_scenarios
    cdef object question, order, preferred
    cdef const int64_t[:, ::1] changes  # what each flip adds to each row, cheapest flip first
    cdef const double[::1] losses
    cdef const double[::1] multipliers
    cdef const double[::1] row_sizes
    cdef const int64_t[::1] start  # row totals of the preferred selection
    cdef double budget
    cdef int64_t work
    # The grid.
    cdef Py_ssize_t n_axes
    cdef Py_ssize_t axis_rows[MAX_AXES]
    cdef int axis_shifts[MAX_AXES]
    cdef double axis_reach[MAX_AXES]  # window width for one unit of budget
    # The table holds every set of the first n_tabled flips that is within the budget.
    cdef int64_t[:, ::1] table
    cdef int32_t[::1] buckets
    cdef Py_ssize_t n_entries, n_tabled
    # The stream: flips path[1] > path[2] > ... > path[depth], and what the table must still add.
    cdef int64_t[::1] path
    cdef double[::1] path_losses
    cdef int64_t[:, ::1] needs
    cdef Py_ssize_t depth
    cdef int64_t n_streamed
    cdef Py_ssize_t match
    cdef uint64_t share, share_mask  # this search streams the sets whose hash has these bits

    def __init__(self, matrix, base, Py_ssize_t n_scenarios, int64_t target, multipliers):
        self.question = matrix, base, n_scenarios, target, multipliers
        self.n_rows, self.n_items = matrix.shape
        self.n_scenarios = n_scenarios
        self.multipliers = multipliers
        reduced_costs = (multipliers[:, None] * matrix).sum(axis=0)
        self.order = np.argsort(np.abs(reduced_costs), kind="stable")
        self.preferred = reduced_costs > 0
        self.losses = np.abs(reduced_costs)[self.order]
        self.changes = np.ascontiguousarray(np.where(self.preferred, -matrix, matrix).T[self.order])
        self.start = base + matrix[:, self.preferred].sum(axis=1)
        self.row_sizes = np.abs(matrix).sum(axis=1).astype(np.float64)
        self.path = np.zeros(self.n_items + 2, np.int64)
        self.path_losses = np.zeros(self.n_items + 2)
        self.needs = np.zeros((self.n_items + 2, self.n_rows), np.int64)
        np.negative(self.start, out=np.asarray(self.needs[0]))
        self.raise_target(target)
        self.finished = self.budget < 0
        if not self.finished:
            self.choose_axes(multipliers)
            self.table = np.zeros((1, 3 + self.n_rows), np.int64)
            self.n_entries = 1
            self.grow_table(FIRST_TABLE)

    def advance(self, int64_t work, int64_t target):
        """Search on for about `work`, or until a selection is found. Returns the work done."""
        cdef int64_t limit, start = self.work
        self.raise_target(max(self.target, target))
        self.match = -1
        while not self.finished and self.match < 0 and self.work - start < work:
            limit = STREAM_PER_ENTRY * self.table.shape[0] if self.may_grow() else INT64_MAX
            if self.n_streamed >= limit:
                self.grow_table(GROWTH * self.table.shape[0])
                continue
            with nogil:
                self.stream(start + work, limit)
        if self.match >= 0:
            self.keep_match()
        return self.work - start

    def split(self):
        """Hand half of the stream to a new search, for another thread. None while the table is still growing."""
        if self.may_grow() or self.n_tabled >= self.n_items or self.share_mask >> 16:
            return None
        cdef MeetInTheMiddle other = MeetInTheMiddle(*self.question)
        other.raise_target(self.target)
        other.n_axes, other.axis_rows = self.n_axes, self.axis_rows
        other.axis_shifts, other.axis_reach = self.axis_shifts, self.axis_reach
        other.table, other.buckets, other.n_entries = self.table, self.buckets, self.n_entries
        other.n_items, other.n_tabled, other.depth = self.n_items, self.n_tabled, self.depth
        other.path[:], other.path_losses[:], other.needs[:] = self.path, self.path_losses, self.needs
        other.share = self.share + self.share_mask + 1
        other.share_mask = self.share_mask = 2 * self.share_mask + 1
        return other

    cdef bint may_grow(self) noexcept:
        return self.n_tabled < self.n_items and GROWTH * self.table.shape[0] * self.table.shape[1] <= TABLE_WORDS

    cdef raise_target(self, int64_t target):
        cdef Py_ssize_t row, level
        cdef double slack, total = 0, size = 0
        for level in range(self.depth + 1):
            for row in range(self.n_scenarios):
                self.needs[level, row] += target - self.target
        self.target = target
        for row in range(self.n_rows):
            slack = -<double>self.needs[0, row]
            total += self.multipliers[row] * slack
            size += self.multipliers[row] * (abs(slack) + self.row_sizes[row])
        # The margin covers the rounding of this sum, of the losses, and of sums of losses.
        self.budget = total + rounding_margin(size, 2 * (self.n_rows + self.n_items))

    cdef choose_axes(self, multipliers):
        """The rows with the narrowest windows, but for one: the others and the loss determine it."""
        cdef Py_ssize_t row
        weighted_sizes = multipliers * np.asarray(self.row_sizes)
        rows = np.argsort(-weighted_sizes, kind="stable")[:np.count_nonzero(weighted_sizes > self.budget)]
        for row in rows[:min(MAX_AXES, max(1, len(rows) - 1))]:
            self.axis_rows[self.n_axes] = row
            self.axis_reach[self.n_axes] = (1 + 1e-12) / self.multipliers[row]
            self.axis_shifts[self.n_axes] = int(self.budget * self.axis_reach[self.n_axes]).bit_length()
            self.n_axes += 1

    cdef inline Entry* entry(self, Py_ssize_t index) noexcept nogil:
        return <Entry*>&self.table[index, 0]

    cdef inline uint64_t cell(self, Py_ssize_t axis, int64_t total) noexcept nogil:
        return (<uint64_t>total + <uint64_t>BIAS) >> self.axis_shifts[axis]

    cdef inline int32_t* bucket(self, uint64_t key) noexcept nogil:
        return &self.buckets[scramble(key) & (self.buckets.shape[0] - 1)]

    cdef bint insert(self, Py_ssize_t index, int checks) noexcept nogil:
        """Link the entry, unless one of the first `checks` of its bucket has the same sums."""
        cdef Entry* entry = self.entry(index)
        cdef const int64_t* sums = <int64_t*>(entry + 1)
        cdef Py_ssize_t axis
        cdef uint64_t key = 0
        for axis in range(self.n_axes):
            key += self.cell(axis, sums[self.axis_rows[axis]]) << (16 * axis)
        cdef int32_t* head = self.bucket(key)
        cdef int32_t other = head[0]
        while other >= 0 and checks > 0:
            if memcmp(self.entry(other) + 1, sums, self.n_rows * sizeof(int64_t)) == 0:
                return False
            other = self.entry(other).next
            checks -= 1
        entry.next = head[0]
        head[0] = <int32_t>index
        return True

    cdef grow_table(self, Py_ssize_t room):
        cdef Py_ssize_t index
        table = np.empty((room, 3 + self.n_rows), np.int64)
        table[:self.n_entries] = self.table[:self.n_entries]
        self.table = table
        self.buckets = np.full(2 * room, -1, np.int32)
        with nogil:
            for index in range(self.n_entries):
                self.insert(index, 0)
            while self.n_tabled < self.n_items and self.table_next_flip():
                self.n_tabled += 1
        self.work += 2 * ENTRY_WORK * self.n_entries
        self.depth = 0
        self.path[0] = self.n_items
        self.n_streamed = 0

    cdef bint table_next_flip(self) noexcept nogil:
        cdef Py_ssize_t index, row, item = self.n_tabled, n_before = self.n_entries, n_new = 0
        cdef double affordable = self.budget - self.losses[item]
        cdef Entry* entry
        for index in range(n_before):
            n_new += self.entry(index).loss <= affordable
        self.work += 2 * n_before
        if n_before + n_new > self.table.shape[0]:
            return False
        for index in range(n_before):
            if self.entry(index).loss <= affordable:
                entry = self.entry(self.n_entries)
                entry[0] = Entry(self.entry(index).loss + self.losses[item], -1, <int32_t>index, item)
                for row in range(self.n_rows):
                    self.table[self.n_entries, 3 + row] = self.table[index, 3 + row] + self.changes[item, row]
                self.n_entries += self.insert(self.n_entries, DUPLICATE_CHECKS)
        # With no room for even this flip alone, the dearer ones are out of reach too.
        if n_new == 0:
            self.n_items = item + 1
        return True

    cdef void stream(self, int64_t work_limit, int64_t stream_limit) noexcept nogil:
        while self.work < work_limit and self.n_streamed < stream_limit:
            self.n_streamed += 1
            self.match = self.look_up()
            if self.match >= 0:
                return  # the same set is looked up again, for the raised target
            if not self.next_set():
                self.finished = True
                return

    cdef inline bint next_set(self) noexcept nogil:
        """Sets of cheap flips come first, as they leave the table the most budget."""
        cdef Py_ssize_t row, depth = self.depth, item = self.n_tabled
        while True:
            if item >= min(self.path[depth], self.n_items) or self.path_losses[depth] + self.losses[item] > self.budget:
                if depth == 0:
                    return False
                item = self.path[depth] + 1
                depth -= 1
            elif depth + 1 == SHARED_DEPTH and not self.is_own(item):
                item += 1
            else:
                break
        self.depth = depth + 1
        self.path[depth + 1] = item
        self.path_losses[depth + 1] = self.path_losses[depth] + self.losses[item]
        for row in range(self.n_rows):
            self.needs[depth + 1, row] = self.needs[depth, row] - self.changes[item, row]
        return True

    cdef inline bint is_own(self, Py_ssize_t item) noexcept nogil:
        return scramble((self.path[1] << 42) + (self.path[2] << 21) + item) & self.share_mask == self.share

    cdef inline Py_ssize_t look_up(self) noexcept nogil:
        cdef const int64_t* needs = &self.needs[self.depth, 0]
        cdef double left = self.budget - self.path_losses[self.depth]
        cdef uint64_t keys[1 << MAX_AXES]
        cdef uint64_t low
        cdef int64_t need
        cdef Py_ssize_t axis, index, found, n_keys = 1
        if left < 0:
            return -1
        keys[0] = 0
        for axis in range(self.n_axes):
            need = needs[self.axis_rows[axis]]
            low = self.cell(axis, need)
            for index in range(n_keys):
                keys[index] += low << (16 * axis)
                keys[n_keys + index] = keys[index] + (1ULL << (16 * axis))
            n_keys <<= self.cell(axis, need + <int64_t>(left * self.axis_reach[axis])) != low
        self.work += LOOKUP_WORK * n_keys
        for index in range(n_keys):
            found = self.first_covering(self.bucket(keys[index])[0], needs)
            if found >= 0:
                return found
        return -1

    cdef inline Py_ssize_t first_covering(self, Py_ssize_t index, const int64_t* needs) noexcept nogil:
        cdef const int64_t* sums
        cdef int64_t signs
        cdef Py_ssize_t row
        while index >= 0:
            sums = <int64_t*>(self.entry(index) + 1)
            signs = 0
            for row in range(self.n_rows):
                signs |= sums[row] - needs[row]
            if signs >= 0:
                break
            self.work += ENTRY_WORK
            index = self.entry(index).next
        return index

    cdef keep_match(self):
        cdef Py_ssize_t row, index = self.match
        cdef int64_t surplus = INT64_MAX
        for row in range(self.n_scenarios):
            surplus = min(surplus, self.table[index, 3 + row] - self.needs[self.depth, row])
        flips = list(self.path[1:self.depth + 1])
        while index > 0:
            flips.append(self.entry(index).item)
            index = self.entry(index).parent
        self.best = self.preferred.copy()
        self.best[self.order[flips]] ^= True
        self.raise_target(self.target + surplus + 1)
