# Weighted quantiles in linear time.

from libc.stdint cimport int64_t


cdef struct Weighted:
    int64_t key
    int64_t weight  # positive


cdef inline Py_ssize_t split_by_weight(Weighted* entries, Py_ssize_t count, int64_t* need) noexcept nogil:
    # Finds the entry at which the weights, by rising key, add up to `need`, and moves the lower ones before it.
    # Returns its place, or `count` if all weigh less. `need` becomes what the entries before it leave.
    cdef Py_ssize_t low = 0, high = count, less, equal, index
    cdef int64_t middle, first, last, weight
    cdef Weighted entry
    while low < high:
        first = entries[low].key
        last = entries[high - 1].key
        middle = max(min(first, last), min(max(first, last), entries[(low + high) >> 1].key))
        less = low
        weight = 0
        for index in range(low, high):
            entry = entries[index]
            entries[index] = entries[less]
            entries[less] = entry
            weight += entry.weight if entry.key < middle else 0
            less += entry.key < middle
        if less > low and weight >= need[0]:
            high = less
            continue
        need[0] -= weight
        equal = less
        for index in range(less, high):
            if entries[index].key == middle:
                entries[index], entries[equal] = entries[equal], entries[index]
                if entries[equal].weight >= need[0]:
                    return equal
                need[0] -= entries[equal].weight
                equal += 1
        low = equal
    return low


cdef inline int64_t sum_of_lowest(Weighted* entries, Py_ssize_t count, int64_t size, int64_t* edge) noexcept nogil:
    # The sum of key * weight over the lowest `size` units of weight, which exist. `edge` gets the last key.
    cdef Py_ssize_t index, place = split_by_weight(entries, count, &size)
    cdef int64_t total = size * entries[place].key
    for index in range(place):
        total += entries[index].weight * entries[index].key
    if edge != NULL:
        edge[0] = entries[place].key
    return total
