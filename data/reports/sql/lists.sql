-- Tables that are both in the report and sheets of the workbook.

-- name: Changes
select
    what as "What",
    change as "Change",
    system as "System",
    type as "Type",
    position as "Position",
    serial as "Serial",
    from_time as "Was",
    to_time as "Is now",
    cause as "Why",
    event_id as "Event",
    detail as "Detail"
from current_plan_changes
order by what <> 'replacement', least(from_time, to_time), system, type, serial;

-- name: KPIs
-- A study's scenario is stood for by the chosen point of its front.
with compared as (
    select plans.*, kind
    from plans
    left join report_compared_runs using (run_id)
    where is_current
        or kind is not null and (
            role <> 'front_point'
            or status = 'failed'
            or plan_id in (select plan_id from pareto_points where recommended)
            or plan_id not in (select plan_id from pareto_points)
        )
)
select
    case
        when is_current then 'In force'
        else if(kind = 'study', 'Study', 'What-if') || if(outdated, ' (older)', '')
    end as "Plan",
    what_if as "Tables",
    title as "Contract",
    lines as "Lines",
    min_stock as "Stock floor",
    nullif(extra_spares, 0) as "Extra spares",
    100 * "use" as "Use %",
    maintenance_cost as "Maintenance cost",
    nullif(life_lost, 0) as "Life thrown away",
    nullif(shortage_risk, 0) as "Shortage risk",
    if(spend > occasion_cost + 1e-6, spend, null) as "Spend",
    availability as "Availability",
    netted_penalty as "Penalty, netted",
    per_repair_penalty as "Penalty, per repair",
    lowest_stock as "Lowest stock",
    100 * utilisation as "Lines in use %",
    if((select has_due_times from report_terms), 100 * share_on_time, null) as "On time %",
    100 * gap as "Gap %",
    case when not coalesce(sound, false) then coalesce(cause, status) end as "Not sound"
from compared
left join report_contracts using (contract)
where is_current or role <> 'plan' or status = 'failed'
order by not is_current, kind, contract, lines, min_stock, extra_spares, plan_id;

-- name: Input
-- What the last run to read the files found in them, and the events that could not be applied.
select
    severity as "Kind",
    file as "File",
    file_row as "Row",
    column_name as "Column",
    value as "Value",
    message as "Message"
from validation_results
where run_id = (select max(run_id) from (select run_id from run_inputs union select run_id from validation_results))
union all
select 'rejected event', null, null, null, id, reason from events
where status = 'rejected'
    and (unsettled or run_id >= (select coalesce(max(run_id), 0) from runs where kind = 'plan' and status = 'succeeded'))
order by 1, 2, 3;
