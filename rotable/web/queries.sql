-- name: plan
-- Outside the horizon, as with an example, the plan's own present stands in for the clock.
with plan as (
    select
        *,
        $clock >= horizon_start and $clock < horizon_end as is_under_way,
        if(is_under_way, $clock, greatest(horizon_start, current_plan.now)) as present
    from current_plan
)
select plan.*, step, start as step_start
from plan
left join current_steps on start <= present
order by step desc
limit 1;

-- name: soundness
select
    (select if(status = 'failed', error, null) from runs order by run_id desc limit 1) as failure,
    (select cause from current_plan where not sound) as unsound;

-- name: tasks
-- A window that opens on the eve of its step is on that evening's list too. `at` is a time within the step.
select crew_work.*, greatest(crew_work.start, steps.start, (select register_time from current_plan)) as "at"
from crew_work
left join current_steps as steps using (step)
where crew = $crew
    and least(crew_work.date, cast(crew_work.start as date)) <= $last
    and (crew_work.date >= (select date from current_steps where step = $step) or not done and (
        crew = 'hangar'
        or task in ('order', 'lease') and crew_work.date >= (select date - 7 from current_steps where step = $step)
    ))
order by sequence;

-- name: replacements
select
    step, date, system, type, position, serial_out, serial_in, last_day, short_of_margin,
    exists (
        from current_pins as pin
        where status = 'active' and pin.system = work.system and pin.type = work.type
            and (rule = 'replace' and pin.date = work.date or pin.serial = serial_out)
            and coalesce(pin.position, work.position) = work.position
    ) as pinned,
    count(*) over () as total
from current_replacements as work
where step >= $step and contains(lower(concat_ws(' ', system, type, serial_out, serial_in)), lower($find))
order by step, system, type, position
limit $rows offset ($page - 1) * $rows;

-- name: orders
select order_by, type, kind, needed_from, needed_until, cost, reason from current_orders where order_step >= $step order by all limit 100;

-- name: discards
select date, type, serial, system, replaced_by from current_retirements where step >= $step order by all limit 100;

-- name: violations
select message from current_violations order by step limit 50;

-- name: changes
-- An empty `event` asks for the changes that no event caused.
select plan_changes.*, finished_at, count(*) over () as total
from plan_changes
join runs on plan_id = current_plan_id and plan_changes.run_id = runs.run_id
where ($run is null or runs.run_id = $run) and ($event is null or coalesce(event_id, '') = $event)
order by runs.run_id desc, what <> 'replacement', coalesce(to_time, from_time), system, type, serial
limit $rows offset ($page - 1) * $rows;

-- name: systems
select
    system, min(date) as next_work, count(date) as replacements,
    system in (select system from failures where not replaced) as stands_still
from (select distinct system from current_intervals)
left join (select system, date from current_replacements where step >= $step) using (system)
group by system
order by system;

-- name: positions
-- Until a replacement is confirmed, `before` is the component that may still be there. Today's has yet to be made.
with unconfirmed as (
    select type, position, arg_min(serial, sequence) as before, arg_min(date, sequence) as planned_for
    from crew_work
    where task = 'replace' and not done and step < $step and place = $system
    group by all
),
made_today as (
    select type, position from crew_work where task = 'replace' and done and step = $step and place = $system
)
select
    type, position, serial, cast(start as date) as since, if(replaced, finish, null) as off, end_step, last_day,
    replace(replace(driving_limit, 'life_', 'life in '), '_', ' ') as driving_limit, before, planned_for,
    (type, serial) in (select (type, serial) from failures where not failures.replaced) as has_failed,
    exists (
        from current_pins as pin
        where status = 'active' and (pin.system, pin.type) = (stay.system, stay.type)
            and coalesce(pin.position, stay.position) = stay.position
    ) as pinned
from current_intervals as stay
left join unconfirmed using (type, position)
where system = $system and end_step >= $step + cast((type, position) in (select (type, position) from made_today) as integer)
qualify row_number() over (partition by type, position order by start_step, end_step) = 1
order by off nulls last, last_day nulls last, type, position;

-- name: stays
select serial, start_step, start, end_step, replaced, finish, last_day
from current_intervals
where system = $system and type = $type and position = $position and end_step >= $step
order by start_step, end_step;

-- name: windows
select start
from windows
join current_steps using (step)
where system = $system and step >= $step
order by step;

-- name: history
select * from serial_history where serial = $serial and ($type is null or type = $type) order by type, sequence;

-- name: events
select events.*, if(target.id is null, null, target) as target
from events
left join events as target on target.id = events.event
where ($serial is null or $serial in (events.serial, events.serial_in, target.serial, target.serial_in))
    and ($since is null or events.run_id in (select run_id from runs where coalesce(runs.now, started_at) >= $since))
order by events.arrival desc
limit $rows;

-- name: runs
-- A failure is over once a run of its kind, or a planning run, has succeeded.
select
    run_id, kind, status, error, started_at, round(epoch(finished_at - started_at), 1) as seconds,
    exists (
        from runs as later
        where later.run_id > runs.run_id and later.status = 'succeeded' and later.kind in (runs.kind, 'plan')
    ) as is_over
from runs
order by run_id desc
limit 20;

-- name: findings
select severity, file, file_row, column_name, value, message
from validation_results
where run_id = (select max(run_id) from runs)
order by severity, file, file_row
limit 50;

-- name: inputs
select name, file, row_count from run_inputs where run_id = (select max(run_id) from run_inputs) order by name;

-- name: names
select
    (select list(distinct system order by system) from current_intervals) as systems,
    (select list(distinct type order by type) from current_stock_levels) as types,
    (select list(distinct workshop order by workshop) from current_workshop_load where lines is not null) as workshops;

-- name: whereabouts
-- Where each component may be in this step, but for those in repair. Work has not happened until it is confirmed.
with present as (select start, finish from current_steps where step = $step),
unconfirmed as (
    select step, place as system, type, position, serial as serial_out, serial_in
    from crew_work
    where task = 'replace' and not done and step <= $step
),
held as (
    select type, serial, system, position from current_intervals where start_step <= $step and $step < end_step
),
installed as (
    select type, serial, held.system, held.position, if(step < $step, 'fitting not confirmed', null) as doubt
    from held
    left join (select type, serial_in as serial, max(step) as step from unconfirmed group by all) using (type, serial)
    where step is distinct from $step
    union
    select type, serial_out, system, position, if(step < $step, 'removal not confirmed', null) from unconfirmed
),
scrapped as (
    select type, serial from current_retirements where step < $step
    union all
    select type, serial from events where status = 'applied' and kind = 'scrapped'
),
away as (
    select * from current_jobs where removed_step <= $step and $step < ready_step
),
back as (
    select type, serial from current_spares where since < (select finish from present)
    union
    select type, serial from current_jobs where ready_step <= $step and exchange is not true
),
places as (
    select 'installed' as state, type, serial, system as place, position, doubt from installed
    union all
    select 'due', type, serial_out, system, position, null from unconfirmed
    union all
    select
        'waiting', type, serial, null, null,
        if((type, serial) in (select (type, serial_out) from unconfirmed), 'removal not confirmed', null)
    from away
    where start_step >= $step or start_step is null and workshop is null
    union all
    select 'shelf', type, serial, null, null, null
    from back
    anti join held using (type, serial)
    anti join away using (type, serial)
    union all
    select 'shelf', type, serial_in, null, null, if(step < $step, 'planned to be on ' || system, null)
    from unconfirmed
)
select *
from places
where not exists (
    from scrapped
    where scrapped.serial = places.serial and coalesce(scrapped.type, places.type) = places.type
        and state not in ('installed', 'due')
)
order by type, place, position, serial;

-- name: open_repairs
-- A repair stays open past its day, until it is reported finished or its component is reported on a system.
with present as (select start, date from current_steps where step = $step),
begun as (
    select type, serial, workshop, line, start, finish, tasks from current_repairs where start_step <= $step
    union all
    select type, serial, workshop, null, start, finish, null
    from current_earlier_repairs
    anti join current_repairs using (type, serial, start)
),
reported as (
    select type, serial, kind, "at"
    from events
    where status = 'applied' and (kind like 'repair_%' or kind = 'scrapped')
    union all
    select type, serial_in, 'fitted', "at" from events where status = 'applied' and kind = 'replaced'
),
judged as (
    select
        begun.*,
        coalesce(bool_or(kind like 'repair_%'), false) as is_reported,
        min("at") filter (kind = 'repair_done') as finished_by,
        bool_or(kind in ('fitted', 'scrapped')) as has_left
    from begun
    left join reported
        on reported.serial = begun.serial and coalesce(reported.type, begun.type) = begun.type and "at" >= begun.start
    group by all
),
registered as (
    select distinct type, serial, register_time from current_input_components, current_plan where state = 'in_repair'
)
select
    'finish' as task, type, serial, workshop, workshop as place, line, finish, finished_by, tasks,
    finished_by is not null as done,
    cast(coalesce(finished_by, finish - interval '1 second') as date) as date,
    finish as "at",
    judged.start < present.start as is_earlier,
    is_reported or coalesce(judged.start <= register_time, false) as has_started
from judged
left join registered using (type, serial)
cross join present
where not coalesce(has_left, false) and coalesce(cast(finished_by as date) >= present.date, true)
    and (judged.start < present.start or has_started)
order by finish, workshop, serial;

-- name: confirmation
select * from events
where status = 'applied' and kind = $kind and serial = $serial and coalesce(type, $type) = $type
order by "at" desc, arrival desc
limit 1;

-- name: stored
select id from events where id in (select unnest($ids::varchar[]));

-- name: event_counts
select serial, count(*) as events from events group by serial;

-- name: event
select events.*, if(target.id is null, null, target) as target
from events
left join events as target on target.id = events.event
where events.id = $id;

-- name: unsettled
select *, null as target from events where unsettled order by arrival limit 20;

-- name: workscope
-- The type's shop tasks, as far as the store knows them, and whether this component's next visit is to do each.
with planned as (
    select serial, start_step, trim(unnest(string_split(tasks, ';'))) as task from current_jobs where type = $type
),
known as (
    select task from planned
    union
    select task from current_input_requirements
    where type = $type and coalesce(action, 'shop') = 'shop' and coalesce(serial, $serial) = $serial
)
select
    task,
    task in (
        select task from planned
        where serial = $serial and start_step = (select min(start_step) from planned where serial = $serial)
    ) as is_planned
from known
where task <> '' and exists (from planned)
order by task;

-- name: visits
select start, tasks from current_repairs where serial = $serial and tasks is not null;

-- name: workshops
-- Those that repair the type. A type with no repair options can go to any.
with known as (select distinct workshop from current_workshop_load),
options as (select distinct workshop from current_input_repair_options where type = $type)
select
    workshop,
    workshop is not distinct from (
        select arg_min(workshop, start_step) from current_repairs where type = $type and serial = $serial
    ) as is_planned
from known
where workshop in (from options) or not exists (from options)
order by workshop;

-- name: pins
select * from current_pins order by status = 'active', date, system, type, position;

-- name: run_after
select run_id from runs where run_id > $run and status = 'succeeded' and kind <> 'study' order by run_id limit 1;
