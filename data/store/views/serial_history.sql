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
    select plan_id, type, serial, removed, 4, 'removed', null
    from jobs
    where removed_step < 1 and (start_step >= 1 or workshop is null)
    union all
    select plan_id, type, serial, start, 5, 'repair_started', workshop from repairs
),
-- A plan begins with where each component is, and since when. That overrules what earlier plans expected after it.
in_force as (
    select
        activities.*,
        happens + stage * interval '1 second' as place_in_time,
        valid_until,
        (horizon_end - horizon_start) / steps as step_length,
        happens <= register_time and (rolled_from is null or happens < rolled_from)
            and row_number() over (partition by type, serial, plan_id order by happens, stage) = 1 as registered
    from activities
    join plans_in_force using (plan_id)
    join plans using (plan_id)
),
overruled as (
    select
        *,
        min(place_in_time) over (
            partition by type, serial order by plan_id desc groups between unbounded preceding and 1 preceding
        ) as overruled_from,
        bool_or(registered) over (partition by type, serial, happens, activity) as in_a_register
    from in_force
),
standing as (
    select
        *,
        lag(happens) over in_order as previous_time,
        lag(activity) over in_order as previous_activity,
        lag(place) over in_order as previous_place
    from overruled
    where (overruled_from is null or place_in_time < overruled_from) and (valid_until is null or happens < valid_until)
    window in_order as (partition by type, serial order by place_in_time)
),
reports as (
    select serial_in as serial, type, "at", 'installed' as activity
    from events
    where status = 'applied' and kind = 'replaced'
    union all
    select
        serial, type, "at",
        case kind when 'replaced' then 'removed' when 'repair_started' then 'repair_started' else 'serviceable' end
    from events
    where status = 'applied' and kind in ('replaced', 'repair_started', 'repair_done', 'received')
),
-- Of two rows in a row that say the same, the first has the time and the place, and either may have the proof.
told as (
    select
        *,
        in_a_register or exists (
            select 1 from reports
            where reports.serial = standing.serial and coalesce(reports.type, standing.type) = standing.type
                and reports.activity = standing.activity
                and "at" >= coalesce(previous_time, happens) and "at" < happens + 2 * step_length
        ) as proven,
        coalesce(activity = previous_activity and coalesce(place = previous_place, true), false) as repeats
    from standing
),
merged as (
    select
        *,
        proven or coalesce(lead(repeats and proven) over (partition by type, serial order by place_in_time), false)
            as confirmed
    from told
)
select
    type,
    serial,
    row_number() over (partition by type, serial order by place_in_time) as sequence,
    happens,
    activity,
    place,
    plan_id,
    confirmed
from merged
where not repeats
