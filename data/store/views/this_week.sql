with present as (
    select case when now() between horizon_start and horizon_end then now() else horizon_start end as moment
    from current_plan
),
week as (
    select step, date
    from current_steps, present
    where finish > moment and start < moment + interval '7 days'
)
select week.date, window_start as start, 'replacement' as work, system as place, type, serial_out as serial, serial_in
from current_replacements
join week using (step)
union all
select week.date, start, 'repair', workshop, type, serial, null
from current_repairs
join week on step = start_step
order by 1, 2, 4, 5, 6
