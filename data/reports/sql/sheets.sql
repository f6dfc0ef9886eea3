-- The whole plan. Each is a sheet of the workbook, and the report shows the beginning of some.

-- name: Replacements
select
    date as "Day",
    system as "System",
    type as "Type",
    position as "Position",
    serial_out as "Serial off",
    serial_in as "Serial on",
    window_start as "Window opens",
    window_end as "Window closes",
    life_left as "Life left",
    case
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
    serial as "Serial",
    system as "Off system",
    finish as "Line free from",
    ready as "Serviceable from",
    if(days_late < 0, 0, days_late) as "Days late",
    ship as "Ship",
    cost as "Price",
    reason as "Why",
    if(tasks = '', 'the visit alone', tasks) as "Tasks"
from report_repairs
order by start_step, workshop, line;

-- name: Retirements
select
    date as "Day",
    type as "Type",
    serial as "Serial",
    system as "Off system",
    purchase_cost as "A new one costs",
    if(replaced_by is null, 'no', 'yes') as "One is ordered"
from current_retirements
order by step, type, serial;

-- name: Orders
select order_date as "Order by", type as "Type", replaces as "In place of", ready_date as "Needed on", cost as "Price"
from current_purchases
order by order_step, type, replaces;

-- name: On wing
select
    date as "Day",
    system as "System",
    type as "Type",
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
