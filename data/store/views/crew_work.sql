-- The stores receive before they issue, and issue before the hangar has anything for them to ship.
with planned as (
    select
        step, date, system, type, position, serial_out, serial_in, window_start, window_end, last_day,
        cast(null as varchar) as tasks
    from current_replacements
    union all
    select step, date, system, type, position, serial, null, window_start, window_end, last_day, task
    from current_on_wing_tasks
    union all
    -- The horizon has moved past these, but nobody has confirmed them.
    select
        0, date, system, type, position, serial_out, serial_in,
        timezone(timezone, cast(date as timestamp)), timezone(timezone, cast(date + 1 as timestamp)), limit_date, task
    from current_assumptions, current_plan
    where date < cast(timezone(timezone, horizon_start) as date)
),
on_systems as (
    select
        case when tasks is null then 'replace' else 'on_wing' end as task,
        step, date, planned.system, planned.type, planned.position, serial_out as serial,
        serial_in, window_start, window_end,
        coalesce(cast(timezone((select timezone from current_plan), since) as date), last_day) as last_day,
        case when missing then 'it is missing' when not missing then 'it has failed' end as reason,
        tasks
    from planned
    left join failures
        on (failures.system, failures.type, failures.serial, planned_for) = (planned.system, planned.type, serial_out, date)
            and tasks is null
),
in_stores as (
    select
        1 as stage, 'receive' as task, ready_step as step, cast(null as date) as date, workshop as place, type,
        case when exchange then 'new for ' || serial else serial end as serial,
        cast(null as varchar) as reason, cast(null as varchar) as tasks
    from current_jobs
    where workshop is not null
    union all
    select 1, 'receive', step, null, 'supplier', type, serial, null, null
    from current_spares
    join current_steps on current_steps.start = since
    where step > 1 and serial not in (select serial from current_purchases)
    union all
    select 1, 'receive', ready_step, null, 'supplier', type, serial, null, null from current_purchases
    union all
    select 3, 'ship', step, null, workshop, type, serial, reason, tasks
    from current_repairs
    join current_steps on current_steps.start = ship
    union all
    select 4, 'retire', step, null, coalesce(system, 'the shelf'), type, serial, null, null from current_retirements
    union all
    select
        5, case kind when 'buy' then 'order' else kind end, order_step, order_by, 'supplier', type, replaces,
        concat_ws('; ', 'needed on ' || needed_from || coalesce(' until ' || needed_until, ''), case when replaces is null then reason end),
        null
    from current_orders
),
work as (
    select
        'hangar' as crew, 1 as stage, task, step, date as day, system as place, cast(null as bigint) as line, type, position,
        serial, serial_in, window_start as start, window_end as finish, last_day, reason, tasks
    from on_systems
    union all
    select 'stores', stage, task, step, date, place, null, type, null, serial, null, null, null, null, reason, tasks
    from in_stores
    union all
    select
        'stores', 2, 'issue', step, null, system, null, type, position, serial_in, null, window_start,
        null, null, null, null
    from current_replacements
    union all
    select
        'workshop', 1, 'repair', start_step, null, workshop, line, type, null, serial, null, null,
        finish, null, reason, tasks
    from current_repairs
    where workshop in (select workshop from current_workshop_load group by workshop having count(lines) = count(*))
),
confirmed as (
    select
        step, case kind when 'replaced' then 'replace' when 'repair_started' then 'repair' else 'on_wing' end as task,
        serial, type, tasks
    from events
    join current_steps on "at" >= start and "at" < finish
    where status = 'applied' and kind in ('replaced', 'repair_started', 'repair_done')
    union
    select step, 'issue', serial_in, type, null
    from events
    join current_steps on "at" >= start and "at" < finish
    where status = 'applied' and kind = 'replaced'
)
select
    coalesce(day, date) as date,
    crew,
    row_number() over (
        partition by crew
        order by step, stage, work.start, place, work.finish, line, type, position, serial, tasks
    ) as sequence,
    task, place, line, type, position, serial, serial_in,
    coalesce(work.start, current_steps.start, timezone((select timezone from current_plan), cast(day as timestamp)))
        as start,
    work.finish,
    last_day,
    reason,
    exists (
        select 1 from confirmed
        where confirmed.task = work.task
            and confirmed.serial = split_part(work.serial, ' (taken from ', 1)
            and coalesce(confirmed.type, work.type) = work.type
            -- A later report of an on-wing task makes up for the earlier ones.
            and case
                when work.task <> 'on_wing' then confirmed.step = work.step
                else confirmed.step >= work.step and position(
                    ';' || lower(work.tasks) || ';' in ';' || lower(replace(confirmed.tasks, '; ', ';')) || ';'
                ) > 0
            end
    ) as done,
    step,
    tasks,
    (select part_number from current_part_numbers as own where own.type = work.type and own.serial = work.serial)
        as part_number,
    (select part_number from current_part_numbers as own where own.type = work.type and own.serial = work.serial_in)
        as part_number_in
from work
left join current_steps using (step)
where coalesce(day, date) is not null
