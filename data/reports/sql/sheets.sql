-- The whole plan. Each is a sheet of the workbook, and the report shows the beginning of some.

-- name: Replacements
select
    date as "Day",
    system as "System",
    type as "Type",
    position as "Position",
    serial_out as "Serial off",
    part_number_out as "Part number off",
    serial_in as "Serial on",
    part_number_in as "Part number on",
    window_start as "Window opens",
    window_end as "Window closes",
    life_left as "Life left",
    case
        when starts_with(driving_limit, 'return_') then report_unit(driving_limit) || ', too few for the lease return'
        when driving_task not in ('overhaul', 'discard') then report_unit(driving_limit) || ' to ' || driving_task
        when driving_limit = 'age' then 'days since overhaul'
        when driving_limit = 'due' then 'days to its due date'
        else regexp_replace(driving_limit, '^life_(.*)', '\1 since new')
    end as "In",
    last_day as "At the latest",
    life_lost as "Life thrown away"
from current_replacements
order by step, window_start, system, type, position;

-- name: Workshop
select
    start as "Starts",
    workshop as "Workshop",
    line as "Line",
    type as "Type",
    part_number as "Part number",
    serial as "Serial",
    system as "Off system",
    finish as "Line free from",
    ready as "Serviceable from",
    if(days_late < 0, 0, days_late) as "Days late",
    ship as "Ship",
    cost as "Price",
    reason as "Why",
    case when exchange then 'exchange' when tasks = '' then 'the visit alone' else tasks end as "Tasks"
from report_repairs
order by start_step, workshop, line;

-- name: Retirements
select
    date as "Day",
    type as "Type",
    part_number as "Part number",
    serial as "Serial",
    system as "Off system",
    purchase_cost as "A new one costs",
    if(replaced_by is null, 'no', 'yes') as "One is ordered"
from current_retirements
order by step, type, serial;

-- name: Orders
select
    order_by as "Order by",
    type as "Type",
    part_number as "Part number",
    kind as "Buy or lease",
    needed_from as "Needed from",
    needed_until as "Needed until",
    cost as "Cost",
    reason as "Why"
from current_orders
order by order_step, type, replaces;

-- name: On wing
select
    date as "Day",
    system as "System",
    type as "Type",
    part_number as "Part number",
    position as "Position",
    serial as "Serial",
    task as "Task",
    last_day as "At the latest",
    cost as "Price"
from current_on_wing_tasks
order by step, system, type, position, task;

-- name: Margin
select
    system as "System",
    type as "Type",
    position as "Position",
    serial as "Serial",
    if(replaced, finish, null) as "Comes off",
    last_day as "At the latest",
    life as "Life"
from report_intervals
where short_of_margin
order by end_step, system, type, position;

-- name: Budget
select month as "Month from", category as "Category", type as "Type", amount as "Amount"
from current_budget
order by month, category, type;

-- name: Workshop statements
select
    workshop as "Workshop",
    month as "Month from",
    basis as "Basis",
    repairs as "Repairs",
    100 * share_on_time as "On time %",
    days_late as "Days late",
    penalty as "Penalty",
    spend as "Spend"
from workshop_record
order by workshop, month, basis desc;

-- name: What-ifs
select
    label as "What if",
    budget as "Budget",
    budget_difference as "Budget, difference",
    if(sound, total_cost, null) as "Total cost",
    difference as "Difference",
    difference_at_least as "At least",
    difference_at_most as "At most",
    case
        when status = 'failed' then 'failed'
        when not sound then 'breaks a rule'
        when difference is null then null
        when not difference_proven then 'not proven'
        when difference = 0 then 'proven the same'
        else if(difference < 0, 'proven cheaper', 'proven dearer')
    end as "Verdict",
    case when not sound then concat_ws('. ', cause, 'It needs: ' || needs) end as "Note"
from report_what_ifs
left join (
    select
        plan_id,
        string_agg(
            concat(type, ' to ', kind, ' from ', needed_from, ' until ' || needed_until, ', for ' || format('{:,.0f}', cost)),
            '; ' order by needed_from, type
        ) as needs
    from orders
    where replaces is null and plan_id in (select plan_id from report_what_ifs)
    group by plan_id
) using (plan_id)
qualify count(*) over () > 1
order by role <> 'plan', plan_id;

-- name: Spend
select
    month as "Month from",
    spend as "Spend",
    repairs as "Repairs",
    spend - repairs as "Other work and orders",
    life_lost as "Life thrown away"
from spend_by_month
order by month;

-- name: Risk
-- The chance of running out in percent, with a column for each week.
select type as "Type", strftime(week, '%-d %b %Y') as week, round(100 * stockout_chance) as chance
from risk_by_week
order by max(stockout_chance) over (partition by type) desc, type, risk_by_week.week;

-- name: Stocks
select
    start as "From",
    type as "Type",
    serviceable as "Serviceable",
    min_stock as "Floor",
    unserviceable as "Unserviceable"
from report_stock_changes
order by step, type;
