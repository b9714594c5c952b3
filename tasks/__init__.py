"""The stages of a run. Only the `task` module of each stage imports Prefect."""
