-- The tables that the page's scripts draw from.

-- name: horizon
select horizon_start as start, horizon_end as end, steps, moment as now from current_plan, report_present;

-- name: systems
select system from current_intervals
union
select system from windows
union
select system from operations
order by system;

-- name: types
select distinct type from current_stock_levels order by type;

-- name: periods
-- Windows that touch are joined. So are operations a few pixels apart, which bounds the page's size.
with periods as (
    select 'operation' as kind, system, start, finish, (epoch(horizon_end) - epoch(horizon_start)) / 500 as slack
    from operations, current_plan
    union all
    select 'window', system, greatest(window_start, start), least(window_end, finish), 0
    from windows
    join current_steps using (step)
),
marked as (
    select *, epoch(start) - epoch(max(finish) over earlier) <= slack as joins
    from periods
    window earlier as (partition by kind, system order by start rows between unbounded preceding and 1 preceding)
),
numbered as (
    select *, count_if(joins is not true) over (partition by kind, system order by start) as spell from marked
)
select kind, system, min(start) as start, max(finish) as end
from numbered
group by kind, system, spell
order by kind, system, spell;

-- name: replacements
select
    system, type, place, step, serial_out, serial_in,
    greatest(window_start, start) as start,
    least(window_end, finish) as end
from report_replacements
join current_steps using (step)
order by step, system, place;

-- name: standstills
select system, type, start, message from current_violations join current_steps using (step) where rule = 'limit';

-- name: intervals
select system, type, place, serial, start, finish as end, life from report_intervals order by system, place, start;

-- name: repairs
select
    workshop, line, type, serial, system, start, finish as end, ready, reason,
    round(days_late, 1) as days_late, tasks
from report_repairs
order by start_step, workshop, line;

-- name: journeys
-- Off the systems. The stays on them are in intervals.
with shelved as (
    select type, serial, since from current_spares
    union all
    select type, serial, ready from current_jobs where workshop is not null
),
stays as (
    select type, serial, 'In the queue' as phase, null as place, removed as start, start as finish from current_jobs
    where start is not null or workshop is null
    union all
    select type, serial, 'In repair', concat(workshop, ', line ' || line), start, finish from current_jobs
    where start is not null
    union all
    select type, serial, 'On its way back', null, coalesce(finish, (select horizon_start from current_plan)), ready
    from current_jobs
    where workshop is not null
    union all
    select type, serial, 'Retired', null, start, null from current_retirements join current_steps using (step)
    union all
    select shelved.type, shelved.serial, 'On the shelf', null, since, fitted.start
    from shelved
    asof left join current_intervals as fitted
        on shelved.type = fitted.type and shelved.serial = fitted.serial and fitted.start >= since
),
scrapped as (
    select type, serial, "at" from events, current_plan
    where kind = 'scrapped' and events.status = 'applied' and "at" >= horizon_start
)
select
    stays.type, stays.serial, phase, place, start,
    least(coalesce(finish, horizon_end), scrapped."at") as end
from stays
cross join current_plan
left join scrapped on scrapped.serial = stays.serial and coalesce(scrapped.type, stays.type) = stays.type
where start < "end"
order by stays.type, stays.serial, start;

-- name: load
select
    workshop, start, finish as end, busy_lines as load, lines, closed,
    if(max(unscheduled_lines) over (partition by workshop) > 0, round(busy_lines + unscheduled_lines, 1), null) as expected
from current_workshop_load
join current_steps using (step)
order by workshop, step;

-- name: stocks
-- The types that are likeliest to run out come first, and then those that come nearest to their floor.
with ranks as (
    select type, round(coalesce(max(stockout_chance), 0), 2) as chance, min(serviceable - min_stock) as margin, avg(serviceable) as mean
    from current_stock_levels
    group by type
)
select type, start, serviceable, unserviceable, min_stock
from report_stock_changes
join ranks using (type)
order by chance desc, margin, mean, type, step;

-- name: before_and_after
with pair as (
    select unnest([plan_id, previous_plan_id]) as plan_id, unnest([true, false]) as is_new from current_plan
),
levels as (
    select plan_id, step, 'Lines in use' as title, busy_lines as level from workshop_load
    union all
    select plan_id, step, 'Serviceable stock', serviceable from stock_levels
    union all
    select plan_id, step, 'Unserviceable stock', unserviceable from stock_levels
)
select
    title, start, finish as end,
    cast(sum(level) filter (is_new) as integer) as after,
    cast(sum(level) filter (not is_new) as integer) as before
from levels
join pair using (plan_id)
join steps using (plan_id, step)
group by title, start, finish
having after is not null
order by title, start;

-- name: fronts
select
    title || ' contract' as contract,
    split_part(scenario, points.contract || ', ', 2) as scenario,
    point,
    maintenance_cost as cost,
    if(points.contract = 'availability', 'Availability', 'Penalty') as measure,
    if(points.contract = 'availability', availability, turnaround_penalty) as value,
    gap,
    recommended
from pareto_points as points
join report_contracts using (contract)
where run_id = (select max(run_id) from pareto_points)
order by points.contract, lines, min_stock, extra_spares, point;
