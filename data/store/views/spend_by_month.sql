select
    cast(date_trunc('month', date) as date) as month,
    sum(spend) as spend,
    coalesce(sum(repairs), 0) as repairs,
    coalesce(sum(life_lost), 0) as life_lost
from current_steps
left join (select start_step as step, sum(cost) as repairs from current_repairs group by 1) as started using (step)
left join (
    select step, sum(life_lost) as life_lost
    from (
        select step, life_lost from current_replacements
        union all
        select greatest(removed_step, 1), life_lost from current_jobs
        union all
        select step, life_lost from current_retirements
    ) as losses
    group by 1
) as lost using (step)
group by 1
order by 1
