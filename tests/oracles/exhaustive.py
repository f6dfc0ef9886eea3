"""Every plan of a very small fleet, as the checker judges it."""

from dataclasses import replace
from itertools import combinations, product

from models.checker import check
from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.result import Rule

GIVING = (Rule.LIMIT, Rule.PIN, Rule.MIN_STOCK)


def every_plan(fleet, sound_only=False):
    """Tries everything, and leaves it to the checker to say what is physically possible.

    With `sound_only`, it gives a plan up once that has passed a limit, which is much quicker."""
    holders = {position: each.serial for position, each in fleet.installed.items()}
    for purchases in product(*(_orders(fleet, each) for each in fleet.components)):
        plan = Plan(purchases=tuple(filter(None, purchases)))
        keys = [each.key for each in fleet.components] + [(each.type, each.serial) for each in plan.purchases]
        yield from _from_step(fleet, keys, plan, holders, 1, sound_only)


def _orders(fleet, old):
    """No order, or one in any step. A new component is not bought anew in its turn."""
    can_buy = fleet.types[old.type].can_be_bought and fleet.programme(*old.key).discards and not old.borrowed
    steps = fleet.horizon if can_buy else ()
    return [None, *(Purchase(step, old.type, placeholder(old.serial), old.serial) for step in steps)]


def _workscopes(programme):
    names = [task.name for task in programme.shop]
    chosen = (each for size in range(len(names) + 1) for each in combinations(names, size))
    return sorted({programme.done_with(each) or programme.free_workscope for each in chosen})


def _from_step(fleet, keys, plan, holders, step, sound_only):
    if sound_only and any(
        each.rule is Rule.LIMIT and each.step < step for each in check(fleet, plan).violations
    ):
        return
    if step > fleet.steps:
        yield check(fleet, plan)
        return
    exchanged = (each for each in plan.repairs if fleet.types[each.type].option(each.workshop).exchange)
    keys = list(dict.fromkeys([*keys, *((each.type, placeholder(each.serial)) for each in exchanged)]))
    free = [at for at in holders if step in fleet.systems[at.system].windows]
    choices = [
        [None, *(key[1] for key in keys if key[0] == at.type and key[1] != holders[at])] for at in free
    ]
    plans = []
    for serials in product(*choices):
        swaps = [
            Replacement(step, at, holders[at], new) for at, new in zip(free, serials, strict=True) if new
        ]
        after = replace(plan, replacements=(*plan.replacements, *swaps))
        if not swaps or _possible(fleet, after):
            plans.append((after, holders | {each.position: each.serial_in for each in swaps}))
    for key in keys:
        workscopes, options = _workscopes(fleet.programme(*key)), fleet.types[key[0]].options
        ways = [
            (option, tasks) for option in options for tasks in ([None] if option.exchange else workscopes)
        ]
        for (before, held), (option, tasks) in product(plans[:], ways):
            if key[1] not in held.values():
                repair = Repair(step, *key, option.workshop, tasks=tasks)
                after = replace(before, repairs=(*before.repairs, repair))
                plans += [(after, held)] * _possible(fleet, after)
    for after, held in plans:
        yield from _from_step(fleet, keys, after, held, step + 1, sound_only)


def _possible(fleet, plan):
    return all(each.rule in GIVING for each in check(fleet, plan).violations)
