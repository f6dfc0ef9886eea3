-- A plan has the reports since its register, so the last plan on each register has all of that period's.
with last_plans as (select max(plan_id) as plan_id from plans where role = 'plan' and status <> 'failed' group by register_time),
statements as (
    select * from workshop_statements where basis = 'reported' and plan_id in (select plan_id from last_plans)
    union all
    select * from current_workshop_statements where basis = 'planned'
)
select
    workshop, month, basis,
    cast(sum(repairs) as bigint) as repairs,
    cast(sum(guaranteed) as bigint) as guaranteed,
    sum(share_on_time * guaranteed) / nullif(sum(guaranteed), 0) as share_on_time,
    sum(days_late) as days_late,
    sum(penalty) as penalty,
    sum(spend) as spend
from statements
group by workshop, month, basis
order by workshop, month, basis desc
