-- name: run
select
    coalesce(cast(getvariable('first') as date), (select cast(moment as date) from report_present), today()) as first,
    arg_max(fleet, run_id) as fleet,
    current_setting('timezone') as timezone,
    max(run_id) as run_id,
    max(started_at) as written
from runs;

-- name: tasks
-- The hangar's work comes back on its list if nobody has confirmed it and the component is past its limit.
with listed as (select coalesce(cast(getvariable('first') as date), cast(moment as date)) as first from report_present),
tasks as (
    select
        crew_work.*, first, life,
        date < (select min(date) from current_steps where finish > cast(first as timestamptz)) as is_past
    from crew_work
    left join (
        select 'replace' as task, step, system as place, type, position, nullif(life, 'no limit') as life
        from report_replacements
    ) using (task, step, place, type, position)
    cross join listed
)
select
    * exclude (first, is_past)
    replace (if(is_past, concat_ws(', ', reason, 'past its limit and not confirmed'), reason) as reason)
from tasks
where date < first + cast(getvariable('days') as integer)
    and (not is_past or crew = 'hangar' and not done and last_day <= first)
order by crew, sequence;
