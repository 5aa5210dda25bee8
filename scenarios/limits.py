"""Sizes beyond which input is refused. All are well above real use."""

FILE_BYTES = 100_000_000
SCENARIO_BYTES = 1_000_000
SITES = 3_000
SECTORS_A_SITE = 24
TERMINALS = 100_000
TERMINALS_A_SITE = 3_000
FRAMES_A_DROP = 20_000_000
REACH_M = 1_000_000  # from the middle of the sites
