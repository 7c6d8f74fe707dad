"""`where` on one node's properties, in plain Python, and seeded random properties and conditions to try it on."""

import datetime as dt
import operator

ORDERINGS = {"$lt": operator.lt, "$lte": operator.le, "$gt": operator.gt, "$gte": operator.ge}
# Each property's values. Those of `mixed` differ in type, and include integers that no float holds.
VALUES = {
    "year": range(1985, 1995),
    "price": [0.0, 0.5, 1.0, 2.5, 2.0**53],
    "tenant": ["a", "b", "Ab", "it's", "Zürich", ""],
    "is new": [True, False],
    "tags": [["x"], ["x", "y"], [1, 2]],
    "mixed": [1, 1.0, True, "1", 2**53 + 1, -3, 2.5, "b"],
    "day": [dt.date(2020, 1, day) for day in (1, 2, 3)],
}


def passes(condition, properties):
    def holds(key, value):
        if key in ("$and", "$or"):
            return (all if key == "$and" else any)(passes(each, properties) for each in value)
        [(name, given)] = value.items() if isinstance(value, dict) else [("$eq", value)]
        return _test(properties.get(key), name, given)

    return all(holds(key, value) for key, value in condition.items())


def _test(held, name, given):
    if held is None:
        return name == "$nin" and not given
    if name in ("$eq", "$ne"):
        return _equal(held, given) == (name == "$eq")
    if name in ("$in", "$nin"):
        return any(_equal(held, each) for each in given) == (name == "$in")
    if name == "$between":
        return _test(held, "$gte", given[0]) and _test(held, "$lte", given[1])
    if name in ORDERINGS:
        return _kind(held) is _kind(given) and ORDERINGS[name](held, given)
    fold = str.lower if name == "$ilike" else str
    return isinstance(held, str) and fold(given.rstrip("%")) in fold(held)


def _equal(a, b):
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_equal, a, b))
    return _kind(a) is _kind(b) and a == b


def _kind(value):
    return float if type(value) is int else type(value)


def random_properties(rng):
    return {name: rng.choice(values) for name, values in VALUES.items() if rng.random() < 0.8}


def random_condition(rng, depth=0):
    if depth < 2 and rng.random() < 0.3:
        return {rng.choice(["$and", "$or", "$or"]): [random_condition(rng, depth + 1) for _ in range(2)]}
    return {name: _random_test(rng, name) for name in rng.sample(list(VALUES), rng.choice([1, 1, 1, 2]))}


def _random_test(rng, name):
    def value():
        """Mostly one of the property's own, and now and then one of another type."""
        own = VALUES[name] if name != "tags" and rng.random() < 0.85 else VALUES["mixed"]
        return rng.choice([*own, *[1989.5] * (name == "year")])

    if name == "tags":
        return {rng.choice(["$eq", "$ne"]): rng.choice([*VALUES[name], [1.0, 2.0], "x"])}
    chosen = rng.choice(["", "$eq", "$ne", *ORDERINGS, "$between", "$in", "$nin"] + ["like"] * 4 * (name == "tenant"))
    if chosen == "like":
        return {rng.choice(["$like", "$ilike"]): rng.choice(["a", "A%", "Ü", "'", "b%", "."])}
    if chosen in ("$between", "$in", "$nin"):
        values = [value() for _ in range(2 if chosen == "$between" else rng.randrange(4))]
        return {chosen: [each for each in values if chosen == "$between" or not isinstance(each, dt.date)]}
    return {chosen: value()} if chosen else value()
