"""Items in order of profit per weight."""

import numpy as np

from libc.stdint cimport int64_t, uint32_t, uint64_t

from mskp.engine.base.arithmetic cimport product_less, random_below

cdef enum:
    SHORT_RUN = 12  # insertion sort wins below about this length


cdef inline bint precedes(const Item* first, const Item* second) noexcept nogil:
    if product_less(second.profit, first.weight, first.profit, second.weight):
        return True
    if product_less(first.profit, second.weight, second.profit, first.weight):
        return False
    return first.tie < second.tie


cdef void insertion_sort(Item* items, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t end, place
    cdef Item item
    for end in range(1, count):
        item = items[end]
        place = end
        while place > 0 and precedes(&item, &items[place - 1]):
            items[place] = items[place - 1]
            place -= 1
        items[place] = item


cdef Item choose_pivot(const Item* items, Py_ssize_t count) noexcept nogil:
    cdef uint64_t state = count
    cdef Item sample[3]
    cdef Py_ssize_t third = count // 3
    cdef Py_ssize_t place = random_below(&state, third)
    sample[0] = items[place]
    sample[1] = items[place + third]
    sample[2] = items[place + 2 * third]
    insertion_sort(sample, 3)
    return sample[1]


cdef Py_ssize_t partition(Item* items, Py_ssize_t count) noexcept nogil:
    """Hoare's partition; returns the size of the better part. Neither part is empty."""
    cdef Item pivot = choose_pivot(items, count)
    cdef Py_ssize_t left = 0, right = count - 1
    while True:
        while precedes(&items[left], &pivot):
            left += 1
        while precedes(&pivot, &items[right]):
            right -= 1
        if left >= right:
            return max(left, 1)
        items[left], items[right] = items[right], items[left]
        left += 1
        right -= 1


cdef void sort_items(Item* items, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t better
    while count > SHORT_RUN:
        better = partition(items, count)
        # Recursing into the shorter part keeps the stack shallow.
        if 2 * better < count:
            sort_items(items, better)
            items += better
            count -= better
        else:
            sort_items(items + better, count - better)
            count = better
    insertion_sort(items, count)


cdef Py_ssize_t split_at_critical(Item* items, Py_ssize_t count, int64_t capacity) noexcept nogil:
    cdef Py_ssize_t first = 0, end = count, middle, place
    cdef int64_t weight
    while end - first > SHORT_RUN:
        middle = first + partition(items + first, end - first)
        weight = 0
        for place in range(first, middle):
            weight += items[place].weight
        if weight <= capacity:
            capacity -= weight
            first = middle
        else:
            end = middle
    insertion_sort(items + first, end - first)
    while first < end and items[first].weight <= capacity:
        capacity -= items[first].weight
        first += 1
    return first


cdef class _Items:
    """Owns the Item array of one row of profits."""

    cdef int64_t[::1] memory
    cdef Item* items

    def __cinit__(self, const int64_t[::1] profits, const int64_t[::1] weights):
        cdef Py_ssize_t index
        cdef int64_t weight
        self.memory = np.empty((weights.shape[0] + 1) * sizeof(Item) // 8, np.int64)
        self.items = <Item*>&self.memory[0]
        for index in range(weights.shape[0]):
            weight = weights[index]
            if profits[index] == 0 and weight == 0:
                self.items[index] = Item(0, 1, <uint32_t>index, <uint32_t>index)
            elif profits[index] < 0 and weight == 0:
                # Minus infinity would tie with plus infinity when cross-multiplied.
                self.items[index] = Item(-(1LL << 62), 1, <uint32_t>index, <uint32_t>index)
            else:
                self.items[index] = Item(profits[index], weight, <uint32_t>index, <uint32_t>index)


def ratio_order(const int64_t[::1] profits, const int64_t[::1] weights):
    """Indices by falling profit per weight, ties by index."""
    cdef _Items owner = _Items(profits, weights)
    cdef Py_ssize_t place, count = weights.shape[0]
    result = np.empty(count, np.int64)
    cdef int64_t[::1] order = result
    with nogil:
        sort_items(owner.items, count)
        for place in range(count):
            order[place] = owner.items[place].index
    return result


def critical_item(const int64_t[::1] profits, const int64_t[::1] weights, int64_t capacity):
    """The first item of `ratio_order` that does not fit beside those before it, or None.

    It is also None if the capacity lasts until a weightless item without profit, which has no ratio.
    """
    cdef _Items owner = _Items(profits, weights)
    cdef Py_ssize_t place
    with nogil:
        place = split_at_critical(owner.items, weights.shape[0], capacity)
    if place == weights.shape[0] or weights[owner.items[place].index] == 0:
        return None
    return owner.items[place].index
