with present as (
    select
        timezone as zone,
        case
            when now() >= horizon_start and now() < horizon_end then now()
            else greatest(horizon_start, current_plan.now)
        end as moment
    from current_plan
),
this_day as (select moment, cast(timezone(zone, moment) as date) as day from present)
select crew_work.*
from crew_work, this_day
where date = day
    or date in (select date from current_steps where start <= moment and moment < finish)
    or crew = 'hangar' and not done and date < day and last_day <= day
order by crew, sequence
