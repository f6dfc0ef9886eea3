select
    plan_id,
    case when previous_plan_id is not null then horizon_start end as valid_from,
    min(horizon_start) over (order by plan_id rows between 1 following and unbounded following) as valid_until
from plans
where plan_id in (select current_plan_id from runs)
