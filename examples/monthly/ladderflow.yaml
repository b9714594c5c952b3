# A simulated ledger of claim transactions, valued each month on quarterly origins:
#   ladderflow backfill 2024-10 2024-12 -c examples/monthly/ladderflow.yaml
title: Personal lines
units: EUR
store: results
source:
  path: transactions*.csv
  premium: premiums.csv
grain: quarter

models:
  mack:
  mcl:
  gmcl:
  additive:
  bf:
booked: selected
correlation: 0.25

judgment:
  - loss_ratio: 0.7

selection:  # later entries win
  - use: {"mack:paid": 0.5, "mack:reported": 0.5}
  - {latest: 2, use: "bf:reported"}

large_claims:
  - {line: motor, above: 25000, reason: Injury claims would distort the factors}

reinsurance:  # in the order in which the treaties apply
  - {line: motor, excess: 100000, limit: 400000, reason: The motor excess of loss treaty}
  - {quota_share: 20%, origins: [2023, 2024], reason: The quota share since 2023}

expenses: 4%
discount: {0.25: 3.1%, 1: 2.8%, 5: 2.5%}  # term in years: spot rate
risk_adjustment: {confidence: 0.75}

segments:
  North:
    judgment:
      - line: motor
        latest_diagonals: 8

schedule:
  business_day: 3
  timezone: Europe/Amsterdam
