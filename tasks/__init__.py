"""The stages of a run. Only the `task` module of each stage imports Prefect."""

from tasks.offline import set_defaults

set_defaults()
