# Two deployments of one book, for a process worker. README.md beside this file has the steps.
name: ladderflow

# The worker runs the installed package, so there is no code to fetch.
pull: []

deployments:
  - name: month-end
    description: Values the month end that the scheduled time follows.
    entrypoint: ladderflow.deployed.month_end
    parameters: &book
      config: "{{ $LADDERFLOW_CONFIG }}"
    schedules:
      # The third weekday of each month. For the month's last day, use cron: "0 22 L * *".
      - rrule: FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=3;BYHOUR=6;BYMINUTE=0;BYSECOND=0
        timezone: UTC
    work_pool: &pool
      name: ladderflow

  - name: rerun
    description: Refits what failed or changed, and carries the rest over.
    entrypoint: ladderflow.deployed.rerun
    parameters: *book
    work_pool: *pool
