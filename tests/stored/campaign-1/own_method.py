def first_items(instance, time_limit, seed, count):
    return set(range(count))
