"""Sizes beyond which input is refused. All are well above real use."""

FILE_BYTES = 100_000_000
SCENARIO_BYTES = 1_000_000
COLUMNS = 1_000
SITE_ROWS = 200_000  # that filter and area leave
SITES = 3_000
SECTORS_A_SITE = 24
SECTORS = 30_000  # a report numbers them in 15 bits
TERMINALS = 100_000
TERMINALS_A_SITE = 3_000
PATHS = 50_000_000  # terminals times the sectors that each hears
PAIRS = 500_000_000  # of terminals near each other, under a coordinator
FRAMES_A_DROP = 20_000_000
TERMINAL_WINDOWS = 50_000_000
FILES_A_FRAME = 50  # for one terminal
SUBBANDS = 48  # of an LTE or NR carrier; a report has a CQI for each
REACH_M = 1_000_000  # from the middle of the sites
SAMPLED_SITES = 24
"""Those that stand for all beyond `radio.search_sites`."""
