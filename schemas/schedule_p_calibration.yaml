- name: schedule-p
  learned_on: Schedule P, 379 US insurers, valued at 1997-12-31, with outcomes to
    2006-12-31
  model: mack
  measure: paid
  grain: year
  cases: 644
  df: 4.368
  scale: 0.797
  model_error: 0.244
  shared: 0.303
  skew: 0.879
  sparse_error: 0.7
  sparse_df: 4.075
  floor: 0.002
- name: schedule-p
  learned_on: Schedule P, 379 US insurers, valued at 1997-12-31, with outcomes to
    2006-12-31
  model: braun
  measure: paid
  grain: year
  cases: 644
  df: 4.404
  scale: 0.798
  model_error: 0.244
  shared: 0.252
  skew: 0.879
  sparse_error: 0.699
  sparse_df: 4.017
  floor: 0.002
- name: schedule-p
  learned_on: Schedule P, 379 US insurers, valued at 1997-12-31, with outcomes to
    2006-12-31
  model: mcl
  measure: paid
  grain: year
  cases: 644
  df: 4.317
  scale: 0.815
  model_error: 0.234
  shared: 0.263
  skew: 0.843
  sparse_error: 0.714
  sparse_df: 3.785
  floor: 0.002
- name: schedule-p
  learned_on: Schedule P, 379 US insurers, valued at 1997-12-31, with outcomes to
    2006-12-31
  model: gmcl
  measure: paid
  grain: year
  cases: 640
  df: 4.843
  scale: 0.967
  model_error: 0.14
  shared: 0.498
  skew: 0.724
  sparse_error: 0.585
  sparse_df: 3.293
  floor: 0.002
- name: schedule-p
  learned_on: Schedule P, 379 US insurers, valued at 1997-12-31, with outcomes to
    2006-12-31
  model: additive
  measure: paid
  grain: year
  cases: 676
  df: 3.503
  scale: 0.852
  model_error: 0.27
  shared: 0.457
  skew: 0.961
  sparse_error: 0.553
  sparse_df: 1.5
  floor: 0.002
- name: schedule-p
  learned_on: Schedule P, 379 US insurers, valued at 1997-12-31, with outcomes to
    2006-12-31
  model: credibility
  measure: paid
  grain: year
  cases: 906
  df: 2.627
  scale: 0.694
  model_error: 0.163
  shared: 0.712
  skew: 0.611
  sparse_error: 0.62
  sparse_df: 1.5
  floor: 0.002
- name: schedule-p
  learned_on: Schedule P, 379 US insurers, valued at 1997-12-31, with outcomes to
    2006-12-31
  model: cape-cod
  measure: paid
  grain: year
  cases: 731
  df: 3.408
  scale: 0.944
  model_error: 0.198
  shared: 0.57
  skew: 0.721
  sparse_error: 0.678
  sparse_df: 1.5
  floor: 0.002
- name: schedule-p
  learned_on: Schedule P, the first 225 of 379 US insurers by name, valued at 1997-12-31,
    with outcomes to 2006-12-31
  model: bayes-gmcl
  measure: paid
  grain: year
  cases: 357
  df: 2.489
  scale: 0.667
  model_error: 0.269
  shared: 0.105
  skew: 0.496
  sparse_error: 0.5
  sparse_df: 1.5
  floor: 0.002
