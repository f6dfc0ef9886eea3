-- The report's first screen.

-- name: next_days
-- As many as fit the first screen, where a day takes a heading and up to four lines.
with work as (
    select step, system, 'replace' as task from current_replacements
    union all
    select step, system, 'on_wing' from current_on_wing_tasks
    union all
    select start_step, null, 'repair' from current_repairs
    union all
    select order_step, null, 'order' from current_orders
)
select
    date,
    count(*) filter (task = 'replace') as replacements,
    count(*) filter (task = 'on_wing') as on_wing,
    count(*) filter (task = 'repair') as repairs,
    count(*) filter (task = 'order') as orders
from work
join report_coming_steps using (step)
group by date
qualify sum(1 + least(count(distinct system), 4)) over (order by date) <= 15 and date < min(date) over () + 7
order by date;

-- name: occasions
select date, system, string_agg(place, ', ' order by place) as places
from (
    select step, date, system, window_start, place from report_replacements
    union all
    select step, date, system, window_start, place || ' (' || task || ')'
    from current_on_wing_tasks
    join report_places using (system, type, position)
)
where step in (select step from report_coming_steps)
group by date, step, system
qualify date < min(date) over () + 14
order by step, min(window_start), system;

-- name: changes
select changes.*, coalesce(place, type) as place
from current_plan_changes as changes
left join report_places using (system, type, position)
order by what <> 'replacement', change = 'altered', least(from_time, to_time), system, type, serial;

-- name: causes
select cause, count(*) as changes from current_plan_changes group by cause order by changes desc, cause;

-- name: months
select
    month,
    coalesce(sum(amount), 0) as amount,
    coalesce(sum(amount) filter (category in ('occasions', 'planned work', 'exchanges')), 0) as planned,
    coalesce(sum(amount) filter (category = 'unscheduled work'), 0) as unscheduled,
    coalesce(sum(amount) filter (category in ('purchases', 'rent', 'penalties')), 0) as other
from spend_by_month
left join current_budget using (month)
where exists (select 1 from current_budget)
group by month
order by month;

-- name: stockouts
-- Worst first: by the worst week, and then by all of them. Weeks are told apart to the nearest percent.
select
    type,
    max(stockout_chance) as worst,
    first(week order by round(stockout_chance, 2) desc, week) as worst_week,
    list(week order by week) as weeks,
    list(stockout_chance order by week) as chances
from risk_by_week
where week + 7 > (select min(date) from report_coming_steps)
group by type
order by worst desc, sum(stockout_chance) desc, type;

-- name: retirements
select type, serial, date, system from current_retirements where replaced_by is null order by step, type, serial;

-- name: orders
select type, kind, replaces, order_by
from current_orders
where order_step >= (select min(step) from report_coming_steps)
order by order_step, type, replaces;

-- name: short_of_margin
select serial, place, system, finish, replaced, life from report_intervals where short_of_margin order by end_step, system, place;

-- name: low_stocks
select
    type, min_stock, min(serviceable) as lowest, min(stock.date) as first,
    greatest(count(distinct stock.date), cast(sum(midnights) as integer)) as days
from current_stock_levels as stock
join report_coming_steps using (step)
where serviceable <= min_stock
group by type, min_stock
order by lowest < min_stock desc, first, days desc, type;

-- name: little_life
select serial, place, system, finish, replaced, life
from report_intervals
where life_left < 0 and end_step >= (select min(step) from report_coming_steps)
    or life_left_share <= 0.1 and end_step in (select step from report_coming_steps where this_week)
        and coalesce(last_day - cast(finish as date), 0) <= 2
order by life_left_share, finish, system, place;

-- name: full_workshops
select
    workshop, min(load.date) as first,
    greatest(count(distinct load.date), cast(sum(midnights) as integer)) as days
from current_workshop_load as load
join report_coming_steps using (step)
where busy_lines >= lines and busy_lines > 0 and not closed
group by workshop
order by first, workshop;

-- name: differences
select message from current_differences;

-- name: workshops
select
    workshop as "Workshop",
    basis as "Basis",
    cast(sum(repairs) as bigint) as "Repairs",
    100 * sum(share_on_time * guaranteed) / nullif(sum(guaranteed), 0) as "On time %",
    sum(days_late) as "Days late",
    nullif(sum(penalty), 0) as "Penalty",
    nullif(sum(spend), 0) as "Spend"
from workshop_record
group by workshop, basis
order by workshop, basis desc;
