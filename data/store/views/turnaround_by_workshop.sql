select
    type,
    workshop,
    count(*) as jobs,
    avg(turnaround_days) as mean_days,
    max(turnaround_days) as longest_days,
    avg(cast(days_late <= 0 as integer)) as share_on_time
from current_jobs
group by type, workshop
