-- A plan that was replaced before the horizon moved has no say.
with speaking as (
    select
        plan_id, valid_until, register_time, rolled_from, (horizon_end - horizon_start) / steps as step_length
    from plans_in_force
    join plans using (plan_id)
    where valid_from is null or valid_until is null or valid_from < valid_until
),
-- Within a step, what returns to the shelf can be installed, and what is removed can start repair.
-- What is `given` is the state that the plan begins from, and no decision of its own.
activities as (
    select
        plan_id, type, case when exchange then 'new for ' || serial else serial end as serial,
        ready as happens, 1 as stage, null as place, false as given
    from jobs
    where workshop is not null
    union all
    select plan_id, type, serial, since, 1, null, true from spares
    union all
    select stay.plan_id, stay.type, serial, start, 2, stay.system, fitting.serial_in is null and start_step <= 1
    from intervals as stay
    left join (select plan_id, type, serial_in, step from replacements where step = 1) as fitting
        on fitting.plan_id = stay.plan_id and fitting.type = stay.type and serial_in = serial and step = start_step
    union all
    select plan_id, type, serial, finish, 3, system, false from intervals where replaced
    union all
    select plan_id, type, serial, removed, 4, null, true
    from jobs
    where removed_step < 1 and (start_step >= 1 or workshop is null)
    union all
    select plan_id, type, serial, start, 5, workshop, start_step < 1 from repairs
),
-- Night after night the plans say the same, so each thing is kept once, with the last plan to say it.
said as (
    select
        type, serial, happens, place,
        case stage when 1 then 'serviceable' when 2 then 'installed' when 5 then 'repair_started' else 'removed' end
            as activity,
        happens + stage * interval '1 second' as place_in_time,
        max(plan_id) as plan_id,
        max(step_length) as step_length,
        bool_or(given and happens <= register_time and (rolled_from is null or happens < rolled_from)) as in_a_register
    from activities
    join speaking using (plan_id)
    where valid_until is null or happens < valid_until
    group by type, serial, happens, stage, place
),
-- A plan begins with where each component is, and since when. That overrules what earlier plans expected after it.
overruled as (
    select
        *,
        min(place_in_time) over (
            partition by type, serial order by -plan_id range between unbounded preceding and 1 preceding
        ) as overruled_from
    from said
),
standing as (
    select
        *,
        lag(happens) over in_order as previous_time,
        lag(activity) over in_order as previous_activity,
        lag(place) over in_order as previous_place
    from overruled
    where overruled_from is null or place_in_time < overruled_from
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
        standing.type, standing.serial, place_in_time, happens, standing.activity, place, plan_id,
        bool_or(in_a_register or "at" is not null) as proven,
        bool_or(coalesce(standing.activity = previous_activity and coalesce(place = previous_place, true), false))
            as repeats
    from standing
    left join reports
        on reports.serial = standing.serial and reports.activity = standing.activity
            and coalesce(reports.type, standing.type) = standing.type
            and "at" >= coalesce(previous_time, happens) and "at" < happens + 2 * step_length
    group by standing.type, standing.serial, place_in_time, happens, standing.activity, place, plan_id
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
