"""Small problems for tests: built by hand, or drawn at random."""

import random
from dataclasses import replace
from math import inf

from models.domain.interval_costs import TabulatedCosts
from models.domain.problem import (
    Component,
    ComponentType,
    Contract,
    Pin,
    Position,
    Problem,
    RepairOption,
    ReturnCondition,
    State,
    System,
    Workshop,
)
from models.domain.programme import DISCARD, OVERHAUL, Action, Clock, Task
from models.domain.terms import Guarantee


def system(name, windows, steps, occasion_cost=10, **usage):
    return System(name, frozenset(windows), (occasion_cost,) * steps, usage)


def short_form(limits=None, max_age=None, life_limits=None, dated_lengths=None, **fields):
    """A type's fields, with the two tasks that the limit columns stand for in place of those columns."""
    intervals, ages = (
        {step: length for (name, step), length in (dated_lengths or {}).items() if name == limit}
        for limit in ("interval", "age")
    )
    tasks = [Task(OVERHAUL, limits=limits or {}, max_age=max_age, dated_ages=ages)]
    tasks += [Task(DISCARD, Action.DISCARD, life_limits)] if life_limits else []
    return {"tasks": tuple(tasks), "dated_intervals": intervals, **fields}


def short_clocks(since, used=None, total=None, due=None, overhauled=None, **fields):
    """A component's fields, with the two clocks of `short_form` in place of the register's columns."""
    clocks = {}
    if used or due is not None or overhauled is not None:
        clocks[OVERHAUL] = Clock(used or {}, since if overhauled is None else overhauled, due)
    if total:
        clocks[DISCARD] = Clock(total, since)
    return {"clocks": clocks, **fields}


def component_type(name="pump", *, costs, repair_time=1, transport=(0, 0), options=None, **fields):
    """`costs` are those of intervals of 1, 2, ... steps; the last is the longest allowed."""
    options = options or (RepairOption("shop", repair_time, *transport),)
    curve = TabulatedCosts(((costs[0], *costs),))
    return ComponentType(name, options, len(costs), curve, **short_form(**{"turnaround_due": 0, **fields}))


def installed(serial, on, since=0, type="pump", position="1", **fields):
    place = Position(on, type, position)
    return Component(type, serial, State.INSTALLED, since, place, **short_clocks(since, **fields))


def spare(serial, state=State.SERVICEABLE, since=0, type="pump", **fields):
    return Component(type, serial, state, since, **short_clocks(since, **fields))


def problem(steps, systems, types, components, lines=1, workshops=None, **fields):
    return Problem(
        steps,
        {each.name: each for each in systems},
        {each.name: each for each in types},
        {each.name: each for each in workshops or [Workshop("shop", lines)]},
        tuple(components),
        **fields,
    )


def random_problem(
    seed, contract=Contract.AVAILABILITY, *, steps=7, systems=2, types=2, spares=3, rules=False
):
    """Every starting state, transport of 0 to 2 steps and mixed positions; with `rules`, also meters,
    closures, dated lines, a second workshop, a hangar and pins. Some draws are impossible."""
    draw = random.Random(seed)
    horizon = range(1, steps + 1)

    def sometimes(chance=0.4):
        return rules and draw.random() < chance

    def some_steps(chance):
        return [step for step in horizon if draw.random() < chance]

    def meter():
        used = [0.0]
        for _ in range(steps + 1):
            used.append(used[-1] + draw.randint(0, 3))
        return tuple(used)

    def workshop(name):
        dated = {step: draw.randint(0, 2) for step in some_steps(0.3)} if sometimes() else {}
        closed = [step for step in range(-2, steps + 6) if draw.random() < 0.25] if sometimes() else []
        return Workshop(name, draw.randint(1, 2), dated, frozenset(closed))

    def option(name):
        transport = draw.choice([0, 0, 1, 2]), draw.choice([0, 0, 1, 2])
        return RepairOption(
            name, draw.randint(1, 3), *transport, cost=draw.randint(0, 4) if sometimes() else 0
        )

    def kind(name):
        options = tuple(option(each.name) for each in workshops if each.name == "shop" or sometimes(0.7))
        longest, growth = draw.randint(max(2, steps - 3), steps + 2), draw.randint(1, 3)
        curves = [
            tuple(base + growth * length**2 // 2 for length in range(longest + 1))
            for base in [draw.randint(1, 6) for _ in range(draw.choice([1, steps + 1]))]
        ]
        return ComponentType(
            name,
            options,
            longest,
            TabulatedCosts(tuple(curves)),
            **short_form({"hours": draw.randint(steps, 2 * steps)} if sometimes() else {}),
            min_stock=draw.choice([0, 0, 0, 1]),
            availability_weight=draw.choice([0, 1, 5, 15]),
            turnaround_due=max(0, options[0].least_turnaround + draw.randint(-1, 3)),
            late_penalty=draw.randint(0, 8),
            early_penalty=draw.randint(0, 4),
        )

    workshops = [workshop("shop"), *([workshop("outside")] if sometimes() else [])]
    fleet = [
        System(
            f"S{n}",
            frozenset(some_steps(0.65)),
            tuple(draw.randint(1, 9) for _ in horizon),
            {"hours": meter()},
        )
        for n in range(systems)
    ]
    kinds = [kind(f"T{n}") for n in range(types)]
    components = []
    for each in kinds:
        for holder in fleet:
            for place in range(draw.choice([0, 1, 1, 1, 2])):
                serial, used = f"{each.name}-{len(components)}", {"hours": draw.randint(0, 3)}
                components.append(
                    installed(serial, holder.name, draw.randint(-2, 1), each.name, str(place + 1), used=used)
                )
        for number in range(draw.randint(1, spares)):
            state = (
                draw.choice([state for state in State if state is not State.INSTALLED])
                if number
                else State.SERVICEABLE
            )
            since = draw.randint(-3, 1)
            components.append(
                spare(
                    f"{each.name}-{len(components)}",
                    state,
                    since,
                    each.name,
                    removed=draw.choice([None, since - draw.randint(0, 3)]),
                    workshop=draw.choice(each.options).workshop if state in AWAY else None,
                    deviations={"shop": draw.randint(-2, 2)} if sometimes() else {},
                )
            )
    positions = [each.position for each in components if each.position]
    pins = (
        [Pin(draw.choice(positions), draw.choice(horizon), draw.random() < 0.5)]
        if positions and sometimes()
        else []
    )
    return problem(
        steps,
        fleet,
        kinds,
        components,
        workshops=workshops,
        contract=contract,
        weight=draw.choice([1, 1, 0.5, 3]),
        end_cost=draw.random() < 0.8,
        hangar_slots=1 if sometimes() else None,
        pins=tuple(pins),
    )


def random_real_problem(
    seed,
    contract=Contract.AVAILABILITY,
    *,
    used=False,
    worn=False,
    risk=False,
    curves=False,
    steps=7,
    systems=2,
    types=2,
    spares=3,
    rules=True,
):
    """`random_problem` with what operators have: optional limits, months, life that has a price, a vendor,
    work that needs a long window and due dates. With `used`, spares differ by use; with `worn`, by due date,
    age or life since new too; with `risk`, there are unscheduled removals; with `curves`, life is priced on
    cost curves too. Some draws are impossible."""
    base = random_problem(
        seed, contract, steps=steps, systems=systems, types=types, spares=spares, rules=rules
    )
    draw = random.Random(f"real {seed}")

    def sometimes(chance):
        return draw.random() < chance

    def real_system(each):
        cycles = [0.0]
        for _ in range(steps + 1):
            cycles.append(cycles[-1] + draw.randint(0, 2))
        gaps = {step: draw.choice([8, 30, 30, 30]) for step in sorted(each.windows)}
        return replace(each, usage={**each.usage, "cycles": tuple(cycles)}, gaps=gaps)

    def real_type(kind):
        vendor = RepairOption("vendor", draw.randint(1, 2), draw.randint(0, 1), draw.randint(0, 1))
        options = (*kind.options, vendor) if sometimes(0.6) else kind.options
        fields = {
            "options": tuple(replace(each, cost=draw.choice([0, 3, 5, 12])) for each in options),
            "replacement_cost": draw.choice([0, 4, 10, 40]),
            "life_priced": sometimes(0.8),
            "work_time": draw.choice([0, 0, 24]),
            "limits": {
                meter: draw.randint(most // 2 + 2, most)
                for meter, most in (("hours", 2 * steps), ("cycles", steps + 2))
                if sometimes(0.4)
            },
        }
        if not sometimes(0.5 if curves or not fields["life_priced"] else 0):
            fields |= {"interval_costs": None, "max_interval": kind.max_interval if sometimes(0.6) else None}
        columns = {"limits": fields.pop("limits"), "max_age": None}
        kind = replace(kind, **fields)
        if worn and sometimes(0.35):
            columns["max_age"] = draw.randint(steps - 1, steps + 4)
        if worn and sometimes(0.35):
            columns["life_limits"] = {draw.choice(["hours", "cycles"]): draw.randint(2 * steps, 4 * steps)}
        if sometimes(0.3):
            lengths = {"interval": kind.max_interval, "age": columns["max_age"]}
            months = {
                (name, step): length + draw.choice([-1, 1])
                for name, length in lengths.items()
                for step in range(-3, steps + 1)
                if length and sometimes(0.4)
            }
            # As in a calendar, a later start never ends sooner.
            for name, step in [
                (name, step) for name in lengths for step in range(steps, -4, -1) if lengths[name]
            ]:
                own, later = (months.get((name, each), lengths[name]) for each in (step, step + 1))
                months[name, step] = min(own, later + 1)
            columns["dated_lengths"] = months
        kind = replace(kind, **short_form(**columns))
        written[kind.name] = columns
        if risk and sometimes(0.8):
            kind = replace(
                kind, removal_rate=draw.choice([0.1, 0.3, 0.8]), shortage_cost=draw.choice([2, 10, 30])
            )
        return kind

    def real_component(each):
        columns, fields = written[each.type], {"used": each.clocks[OVERHAUL].used} if each.clocks else {}
        if each.position or ((used or worn) and each.state in (State.SERVICEABLE, State.FROM_WORKSHOP)):
            if sometimes(0.5 if each.position or worn else 0.8):
                most = 3 if each.position else steps
                fields["used"] = {"hours": draw.randint(0, most), "cycles": draw.randint(0, most // 2)}
            if sometimes(0.25) and (each.position or worn):
                fields["due"] = draw.randint(steps // 2 + 1 if each.position else 1, steps + 3)
            if columns["max_age"] and sometimes(0.7):
                fields["overhauled"] = each.since - draw.randint(0, 2 if each.position else 4)
        fields["total"] = {
            meter: draw.randint(0, most - (steps // 2 if each.position else 0))
            for meter, most in columns.get("life_limits", {}).items()
        }
        return replace(each, **short_clocks(each.since, **fields))

    written = {}
    kinds = {name: real_type(kind) for name, kind in base.types.items()}
    return replace(
        base,
        systems={name: real_system(each) for name, each in base.systems.items()},
        types=kinds,
        workshops={**base.workshops, "vendor": Workshop("vendor", None)},
        components=tuple(map(real_component, base.components)),
    )


def random_programme_problem(
    seed,
    contract=Contract.AVAILABILITY,
    *,
    risk=False,
    on_wing=False,
    steps=7,
    systems=2,
    types=2,
    spares=3,
    rules=True,
):
    """`random_real_problem` in which each type has a programme: a check, and maybe an overhaul that includes
    it, a disk, a discard with purchases, and a bulletin for one serial. With `on_wing`, it has such a task
    too. Some draws are impossible."""
    base = random_real_problem(
        seed, contract, risk=risk, steps=steps, systems=systems, types=types, spares=spares, rules=rules
    )
    draw = random.Random(f"programme {seed}")

    def sometimes(chance):
        return draw.random() < chance

    def some_limits(stays):
        """Limits that last about so many stays as long as the horizon."""
        length = stays * draw.randint(steps - 1, steps + 3)
        by_meter = [{"limits": {"hours": 3 * length // 2}}, {"limits": {"cycles": length}}]
        return draw.choice([*by_meter, {"max_age": length}, {**draw.choice(by_meter), "max_age": length + 1}])

    def with_programme(kind):
        def terms(*costs):
            workshop = draw.choice(kind.options).workshop if sometimes(0.15) else None
            return {
                "cost": draw.choice(costs),
                "repair_time": draw.choice([0, 0, 2, 3]),
                "workshop": workshop,
            }

        tasks = [Task("check", **some_limits(1), cost=draw.choice([0, 4, 10]))]
        if sometimes(0.7):
            tasks.append(Task(OVERHAUL, **some_limits(2), **terms(15, 40), includes=frozenset({"check"})))
        if sometimes(0.4):
            tasks.append(Task("disk", **some_limits(3), **terms(5, 30)))
        if sometimes(0.5):
            tasks.append(Task(DISCARD, Action.DISCARD, **some_limits(draw.randint(1, 3))))
        if sometimes(0.3):
            serial = draw.choice([each.serial for each in base.components if each.type == kind.name])
            tasks.append(Task("bulletin", **some_limits(1), **terms(0, 20), serial=serial, once=True))
        if on_wing:
            tasks.append(Task("wash", Action.ON_WING, **some_limits(1), cost=2))
        return replace(
            kind,
            tasks=tuple(tasks),
            min_stock=kind.min_stock * sometimes(0.3),
            max_interval=None,
            dated_intervals={},
            interval_costs=None,
            purchase_cost=draw.choice([None, 30, 120, 120]),
            lead_time=draw.choice([None, 0, 1, 1, 3]),
        )

    def with_clocks(each):
        clocks = {}
        for task in kinds[each.type].tasks:
            if task.serial in (None, each.serial):
                share = draw.choice([0, 0, 0.2, 0.4, 0.95])
                if each.position:
                    share = draw.uniform(0, 1 - 0.5 / stays[each.type, task.name])
                used = {meter: int(share * most) for meter, most in task.limits.items()}
                done = min(each.since, 0) - int(share * (task.max_age or 0) * 0.8)
                extended = task.max_age and sometimes(0.1)
                clocks[task.name] = Clock(used, done, done + task.max_age + 2 if extended else None)
        known = each.state is State.IN_REPAIR and sometimes(0.5)
        return replace(
            each,
            clocks=clocks,
            workscope=("check",) if known else None,
            off_by=draw.randint(steps // 2 + 1, steps) if each.position and sometimes(0.1) else None,
        )

    kinds = {name: with_programme(kind) for name, kind in base.types.items()}
    stays = {
        (name, task.name): max(min([task.max_age or inf, *task.limits.values()]) / (1.5 * steps), 1)
        for name, kind in kinds.items()
        for task in kind.tasks
    }
    free = {
        name: replace(each, windows=each.windows | {step for step in base.horizon if sometimes(0.5)})
        for name, each in base.systems.items()
    }
    # Without a spare for nearly every position, most draws would be impossible.
    stock = [
        spare(f"{at.type}-new-{n}", type=at.type) for n, at in enumerate(base.installed) if sometimes(0.6)
    ]
    return replace(base, systems=free, types=kinds, components=(*map(with_clocks, base.components), *stock))


def random_ownership_problem(
    seed, contract=Contract.AVAILABILITY, *, terms=True, exchanges=True, loans=True, returns=True, **size
):
    """`random_programme_problem`, or for odd seeds `random_real_problem`, with any of these: the terms of
    workshops, options and serials; exchanges; loans; and systems that join, or leave on conditions. Some
    draws are impossible."""
    base = (random_real_problem if seed % 2 else random_programme_problem)(seed, contract, **size)
    draw, steps = random.Random(f"ownership {seed}"), base.steps

    def sometimes(wanted, chance):
        return draw.random() < chance and wanted

    def guarantee(chance):
        stated = (draw.randint(1, 5), draw.randint(0, 9), draw.randint(0, 3))
        return Guarantee(*(each if sometimes(terms, chance) else None for each in stated))

    def owned_workshop(each):
        return replace(each, contract=draw.choice(list(Contract))) if sometimes(terms, 0.5) else each

    def owned_type(kind):
        options = list(kind.options)
        if sometimes(exchanges, 0.6):
            fee = kind.cheapest.cost + draw.choice([0, 2, 15])
            options.append(RepairOption("pool", 0, 0, draw.randint(1, 2), fee, exchange=True))
        return replace(
            kind,
            options=tuple(replace(each, guarantee=guarantee(0.4)) for each in options),
            turnaround_due=None if sometimes(terms, 0.2) else kind.turnaround_due,
        )

    def owned_system(each):
        joins = draw.randint(2, 3) if sometimes(returns, 0.2) else None
        leaves = draw.randint(4, steps + 2) if sometimes(returns, 0.5) else None
        conditions = {
            name: ReturnCondition({draw.choice(["hours", "cycles"]): draw.randint(0, 5)}, draw.randint(0, 3))
            for name in base.types
            if leaves and sometimes(returns, 0.7)
        }
        first, last = joins or 0, leaves or steps + 1
        usage = {
            meter: tuple(
                used[min(max(step, first), last, steps + 1)] - used[first] for step in range(steps + 2)
            )
            for meter, used in each.usage.items()
        }
        windows = frozenset(step for step in each.windows if first <= step < last)
        rates = {meter: each.rate(meter) for meter in usage}
        each = replace(each, windows=windows, usage=usage, rates=rates)
        return replace(each, joins=joins, leaves=leaves, return_conditions=conditions)

    def owned_component(each):
        each = replace(each, guarantee=guarantee(0.15))
        if each.state in (State.INSTALLED, State.SERVICEABLE) and sometimes(loans, 0.15):
            return replace(each, return_by=draw.randint(3, steps + 2), rent=draw.randint(0, 3), deviations={})
        return each

    leased = [
        spare(f"{name}-lease", since=draw.randint(1, 3), type=name, return_by=draw.randint(4, steps + 2))
        for name in base.types
        if sometimes(loans, 0.4)
    ]
    workshops = {**base.workshops, "pool": Workshop("pool", draw.choice([None, 1]))}
    return replace(
        base,
        systems={name: owned_system(each) for name, each in base.systems.items()},
        types={name: owned_type(kind) for name, kind in base.types.items()},
        workshops={name: owned_workshop(each) for name, each in workshops.items()},
        components=(*map(owned_component, base.components), *leased),
    )


AWAY = (State.TO_WORKSHOP, State.IN_REPAIR, State.FROM_WORKSHOP)
