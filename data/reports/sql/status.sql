-- The plan in force, and what speaks against acting on it.

-- name: last_run
select
    run_id, kind, status, error, version,
    coalesce(finished_at, started_at) as finished_at,
    (select arg_max(fleet, run_id) from runs) as fleet
from runs
order by run_id desc
limit 1;

-- name: failed_night
-- A reschedule or a study that went well since must not hide it, but it shows that a fault in the input is mended.
select
    run_id, error, coalesce(finished_at, started_at) as finished_at,
    run_id in (select run_id from validation_results where severity = 'error')
        and run_id < (select max(run_id) from runs semi join run_inputs using (run_id) where status = 'succeeded')
        as mended
from runs
where status = 'failed' and run_id = (select max(run_id) from runs where kind = 'plan')
    and run_id < (select max(run_id) from runs);

-- name: unsettled
select id, reason from unsettled_events;

-- name: plan
select
    plan.*,
    title as contract_title,
    moment as present,
    coalesce(finished_at, started_at) as made_at,
    epoch_ms(coalesce(finished_at, started_at)) as made_at_epoch,
    horizon_end - interval '1 second' as last_moment,
    (select count(*) from current_replacements) as replacement_count,
    (select count(distinct (system, step)) from current_replacements) as occasion_count,
    (select count(*) from current_repairs) as repair_count,
    coalesce(greatest(spend, budget) > occasion_cost + 0.5 or life_lost > 0, false) as has_prices,
    (select has_due_times from report_terms) as has_due_times,
    when_due_cost - maintenance_cost - shortage_risk as saving,
    coalesce(plan.stale or moment > runs.stale_after, false) as is_stale
from current_plan as plan
join runs using (run_id)
join report_contracts using (contract)
cross join report_present;

-- name: violations
select rule, message from current_violations order by rule = 'frozen', step, message;

-- name: remedies
select message, proven from current_remedies;

-- name: assumptions
select message, task as tasks from current_assumptions order by limit_date, message;

-- name: unconfirmed
select place as system, type, serial, tasks, date, last_day, overdue
from report_unconfirmed
order by last_day, date, place;

-- name: lapsed_pins
select message from current_pins where status = 'lapsed' order by date, message;

-- name: standing
select system, type, serial, missing, since, planned_for
from failures, report_present
where not replaced and cast(since as date) <= cast(moment as date)
order by since, system;
