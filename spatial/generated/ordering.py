"""An order of instructions in which few values are alive at once.

If one result is finished before the next is begun, nearly everything that the first result computes stays alive
for the others. With vectors of 64 bytes that overflows the first-level cache.
"""


def depth_first_order(needs: list[list[int]], stores: list[int]) -> list[int]:
    """The instructions' numbers, one result after another. `needs` lists the instructions that each one uses."""
    order, waiting = dict[int, None](), stores[::-1]
    while waiting:
        if missing := [each for each in needs[waiting[-1]] if each not in order]:
            waiting += missing[::-1]
        else:
            order[waiting.pop()] = None
    return list(order)


def short_lived_order(given: list[int], needs: list[list[int]], stores: set[int]) -> list[int]:
    """The order in which to run the instructions.

    The given order is kept, except that an instruction is brought forward as soon as it can run and is the last use
    of a value, or a store (list scheduling). An instruction without inputs waits until it is needed.
    """
    users: list[set[int]] = [set() for _ in needs]
    for k, earlier in enumerate(needs):
        for each in earlier:
            users[each].add(k)
    order, done = [], [False] * len(needs)

    def worth_running(k: int) -> bool:
        ready = not done[k] and all(done[each] or not needs[each] for each in needs[k])
        return ready and (k in stores or any(users[each] == {k} and needs[each] for each in needs[k]))

    for first in (k for k in given if needs[k]):
        waiting = [first]
        while waiting:
            if done[k := waiting.pop()]:
                continue
            for each in (*needs[k], k):
                order += [] if done[each] else [each]
                done[each] = True
                users[each].discard(k)
            affected = users[k].union(*(users[each] for each in needs[k] if len(users[each]) == 1))
            waiting += sorted(filter(worth_running, affected), reverse=True)
    return order
