-- The stores receive before they issue, and issue before the hangar has anything for them to ship.
with swaps as (
    select step, date, system, type, position, serial_out, serial_in, window_start, window_end, last_day
    from current_replacements
    union all
    -- The horizon has moved past these, but nobody has confirmed them.
    select
        0, date, system, type, position, serial_out, serial_in,
        timezone(timezone, cast(date as timestamp)), timezone(timezone, cast(date + 1 as timestamp)), limit_date
    from current_assumptions, current_plan
    where date < cast(timezone(timezone, horizon_start) as date)
),
tasks as (
    select
        'hangar' as crew, 1 as stage, 'replace' as task, step, date as day, swaps.system as place,
        cast(null as bigint) as line, swaps.type, swaps.position, serial_out as serial, serial_in,
        window_start as start, window_end as finish,
        coalesce(cast(timezone((select timezone from current_plan), since) as date), last_day) as last_day,
        case when missing then 'it is missing' when not missing then 'it has failed' end as reason
    from swaps
    left join failures
        on (failures.system, failures.type, failures.serial, planned_for) = (swaps.system, swaps.type, serial_out, date)
    union all
    select 'stores', 1, 'receive', ready_step, null, workshop, null, type, null, serial, null, null, null, null, null
    from current_jobs
    where workshop is not null
    union all
    select 'stores', 1, 'receive', step, null, 'supplier', null, type, null, serial, null, null, null, null, null
    from current_spares
    join current_steps on current_steps.start = since
    where step > 1
    union all
    select 'stores', 2, 'issue', step, null, system, null, type, position, serial_in, null, window_start, null, null, null
    from current_replacements
    union all
    select 'stores', 3, 'ship', step, null, workshop, null, type, null, serial, null, null, null, null, reason
    from current_repairs
    join current_steps on current_steps.start = ship
    union all
    select 'stores', 4, 'retire', step, null, system, null, type, null, serial, null, null, null, null, null
    from current_retirements
    union all
    select 'workshop', 1, 'repair', start_step, null, workshop, line, type, null, serial, null, null, finish, null, reason
    from current_repairs
    where workshop in (select workshop from current_workshop_load group by workshop having count(lines) = count(*))
),
confirmed as (
    select distinct step, case kind when 'replaced' then 'replace' else 'repair' end as task, serial, type
    from events
    join current_steps on "at" >= start and "at" < finish
    where status = 'applied' and kind in ('replaced', 'repair_started')
    union
    select step, 'issue', serial_in, type
    from events
    join current_steps on "at" >= start and "at" < finish
    where status = 'applied' and kind = 'replaced'
)
select
    coalesce(day, date) as date,
    crew,
    row_number() over (
        partition by crew order by step, stage, tasks.start, place, tasks.finish, line, type, position, serial
    ) as sequence,
    task, place, line, type, position, serial, serial_in,
    coalesce(tasks.start, current_steps.start) as start,
    tasks.finish,
    last_day,
    reason,
    exists (
        select 1 from confirmed
        where confirmed.step = tasks.step and confirmed.task = tasks.task
            and confirmed.serial = split_part(tasks.serial, ' (taken from ', 1)
            and coalesce(confirmed.type, tasks.type) = tasks.type
    ) as done,
    step
from tasks
left join current_steps using (step)
where coalesce(day, date) is not null
