# docs/ranges.md explains each constant, and `python -m benchmarks.ranges` tests it.
- name: schedule-p
  learned_on: Schedule P, 379 US insurers, valued at 1997-12-31, with outcomes to 2006-12-31
  model: any
  cases: 723
  df: 3.5
  scale: 0.7
  skew: 1.3
  shared: 0.6
  between: 0.25
  rates:
    of_unpaid: 0.16
    of_ibnr: 0.35
    of_sparse: 0.7
    of_volume: 0.003
    record_power: 0.8
    term_power: 0.25
