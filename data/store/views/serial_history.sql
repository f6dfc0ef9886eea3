-- Within a step, what returns to the shelf can be installed, and what is removed can start repair.
with activities as (
    select plan_id, type, serial, ready as happens, 1 as stage, 'serviceable' as activity, null as place
    from jobs
    where workshop is not null
    union all
    select plan_id, type, serial, since, 1, 'serviceable', null from spares
    union all
    select plan_id, type, serial, start, 2, 'installed', system from intervals
    union all
    select plan_id, type, serial, finish, 3, 'removed', system from intervals where replaced
    union all
    select plan_id, type, serial, start, 4, 'repair_started', workshop from repairs
)
select
    type,
    serial,
    row_number() over (partition by type, serial order by happens, stage) as sequence,
    happens,
    activity,
    place,
    plan_id
from activities
join plans_in_force using (plan_id)
where (valid_from is null or happens >= valid_from) and (valid_until is null or happens < valid_until)
