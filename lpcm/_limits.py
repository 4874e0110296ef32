"""Sizes past which lpcm refuses at once, before it allocates."""

MAX_CATEGORIES = 101  # per item
MAX_TIMES = 200
MAX_GROUPS = 200
MAX_VIRTUAL_ITEMS = 5_000  # per person: visits × items
MAX_RAW_SCORE = 25_000  # per person, over all visits
MAX_PARAMETERS = 10_000
MAX_CELLS = 2_000_000_000  # persons × visits × items
MAX_WEIGHTS = 200_000_000  # V-items × categories over all persons; or entries of a dense w
