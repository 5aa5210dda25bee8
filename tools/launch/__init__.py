"""The one life of a run or study: plan, execute, store, report, resume."""
