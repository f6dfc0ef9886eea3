-- What several of the report's queries share. The views are temporary, so they are never published.

-- The present is that of the latest run that had one, so that a report made with --now shows those days.
-- A reader who goes by the clock names another.
create or replace temporary view report_present as
select
    coalesce(
        cast(getvariable('present') as timestamptz),
        greatest(horizon_start, (select arg_max(runs.now, run_id) from runs where kind <> 'study'))
    ) as moment
from current_plan;

-- A component that has failed has a reason, and a notice of its own.
create or replace temporary view report_unconfirmed as
select crew_work.*, coalesce(last_day <= cast(moment as date) and reason is null, false) as overdue
from crew_work, report_present
where crew = 'hangar' and not done
    and step < coalesce((select min(step) from current_steps where finish > moment), step + 1);

create or replace temporary view report_coming_steps as
select step, date, start < moment + interval '7 days' as this_week, date_diff('day', start, finish) as midnights
from current_steps, report_present
where finish > moment;

-- A position's own name matters only where a system holds several of the type.
create or replace temporary view report_places as
select
    system, type, position,
    type || if(count(*) over (partition by system, type) > 1, ' ' || position, '') as place
from (select distinct system, type, position from current_intervals);

create or replace temporary macro report_unit(driving_limit) as
regexp_replace(regexp_replace(driving_limit, '^(return_)?(life_)?', ''), '^(age|due)$', 'days');

create or replace temporary macro report_life(life_left, driving_limit) as
coalesce(
    printf('%.10g', round(abs(life_left), if(abs(life_left) < 100, 1, 0))) || ' '
        || if(round(abs(life_left), 1) = 1, rtrim(report_unit(driving_limit), 's'), report_unit(driving_limit))
        || if(life_left < 0, ' past its limit', ' left'),
    'no limit'
);

create or replace temporary view report_intervals as
select *, report_life(life_left, driving_limit) as life
from current_intervals
join report_places using (system, type, position);

create or replace temporary view report_replacements as
select *, report_life(life_left, driving_limit) as life
from current_replacements
join report_places using (system, type, position);

create or replace temporary view report_terms as
select count(days_late) > 0 as has_due_times from current_jobs;

create or replace temporary view report_repairs as
select repairs.*, jobs.days_late, origin.system
from current_repairs as repairs
left join current_jobs as jobs using (type, serial, start_step)
left join current_intervals as origin
    on (origin.type, origin.serial, origin.end_step) = (jobs.type, jobs.serial, jobs.removed_step);

-- A stock holds from one of these rows to the type's next.
create or replace temporary view report_stock_changes as
select type, step, start, serviceable, unserviceable, min_stock
from (
    select * from current_stock_levels
    window steps as (partition by type order by step)
    qualify serviceable is distinct from lag(serviceable) over steps
        or unserviceable is distinct from lag(unserviceable) over steps
)
join current_steps using (step);

create or replace temporary view report_contracts (contract, title) as
values
    ('availability', 'Availability'),
    ('turnaround', 'Turn-around'),
    ('turnaround_per_repair', 'Turn-around per repair');

-- The runs whose what-ifs and fronts are shown: the last planning run and the last study that made any.
create or replace temporary view report_compared_runs as
select max(run_id) as run_id, kind, max(started_at) as started_at
from runs
where kind in ('plan', 'study') and run_id in (select run_id from plans)
group by kind;

-- The last planning run's what-ifs, and the plan with which they were compared.
create or replace temporary view report_what_ifs as
with last_run as (select run_id from report_compared_runs where kind = 'plan')
select
    *,
    if(role = 'plan', 'The plan', coalesce(what_if, replace(scenario, (select scenario || ', ' from current_plan), '')))
        as label
from plans
where role = 'what_if' and run_id = (from last_run) and (budget_difference is not null or status = 'failed')
    or plan_id = (select current_plan_id from runs where run_id = (from last_run));
