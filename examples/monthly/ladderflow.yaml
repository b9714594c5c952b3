# A simulated ledger of claim transactions, valued each month on quarterly origins:
#   ladderflow backfill 2024-10 2024-12 -c examples/monthly/ladderflow.yaml
title: Personal lines
units: EUR
store: results
source:
  path: transactions.csv
  premium: premiums.csv
grain: quarter

models:
  mack:
  mcl:
  gmcl:
  additive:
booked: mcl
correlation: 0.25

segments:
  North:
    judgment:
      - line: motor
        latest_diagonals: 8

schedule:
  business_day: 3
  timezone: Europe/Amsterdam
