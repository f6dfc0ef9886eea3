-- A failure belongs to the stay in which it was reported. A component that was taken leaves a stand-in behind.
with reported as (
    select kind, type, serial, "at" from events where status = 'applied' and kind in ('failure', 'replaced')
),
stays as (
    select system, type, position, serial, stay.start, removal.finish, removal.date as planned_for
    from current_intervals as stay
    left join current_steps as removal on removal.step = end_step
    union all
    select system, type, position, serial_out, register_time, horizon_start, date
    from current_assumptions, current_plan
    where task is null and date < cast(timezone(timezone, horizon_start) as date)
),
broken as (
    select system, stays.type, position, stays.serial, false as missing, min("at") as since, planned_for
    from stays
    join reported on reported.serial = stays.serial and coalesce(reported.type, stays.type) = stays.type
    where kind = 'failure' and "at" >= start and (finish is null or "at" < finish)
    group by system, stays.type, position, stays.serial, planned_for
    union all
    select system, type, position, serial, true, start, planned_for from stays where serial like '% (taken from %'
)
select
    broken.*,
    exists (
        select 1 from reported
        where kind = 'replaced' and reported.serial = split_part(broken.serial, ' (taken from ', 1)
            and coalesce(reported.type, broken.type) = broken.type and "at" >= since
    ) as replaced
from broken
