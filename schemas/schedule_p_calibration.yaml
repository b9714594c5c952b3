- name: schedule-p
  learned_on: the all-positive lines of Schedule P, 379 US insurers, valued at 1997-12-31,
    with outcomes to 2006-12-31
  model: mack
  measure: paid
  grain: year
  cases: 441
  df: 6.194
  scale: 1.027
  model_error: 0.155
  shared: 0.0
- name: schedule-p
  learned_on: the all-positive lines of Schedule P, 379 US insurers, valued at 1997-12-31,
    with outcomes to 2006-12-31
  model: braun
  measure: paid
  grain: year
  cases: 441
  df: 6.253
  scale: 1.024
  model_error: 0.155
  shared: 0.0
- name: schedule-p
  learned_on: the all-positive lines of Schedule P, 379 US insurers, valued at 1997-12-31,
    with outcomes to 2006-12-31
  model: mcl
  measure: paid
  grain: year
  cases: 441
  df: 6.452
  scale: 1.059
  model_error: 0.147
  shared: 0.0
- name: schedule-p
  learned_on: the all-positive lines of Schedule P, 379 US insurers, valued at 1997-12-31,
    with outcomes to 2006-12-31
  model: gmcl
  measure: paid
  grain: year
  cases: 441
  df: 4.985
  scale: 1.109
  model_error: 0.097
  shared: 0.0
- name: schedule-p
  learned_on: the all-positive lines of Schedule P, 379 US insurers, valued at 1997-12-31,
    with outcomes to 2006-12-31
  model: additive
  measure: paid
  grain: year
  cases: 437
  df: 5.016
  scale: 1.142
  model_error: 0.171
  shared: 0.488
- name: schedule-p
  learned_on: the all-positive lines of Schedule P, 379 US insurers, valued at 1997-12-31,
    with outcomes to 2006-12-31
  model: bayes-gmcl
  measure: paid
  grain: year
  cases: 440
  df: 4.785
  scale: 1.132
  model_error: 0.113
  shared: 0.0
