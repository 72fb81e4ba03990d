"""The largest input that a scenario may bring. Each is checked before memory is spent on it."""

TRIPS = 100_000  # on the chosen day, after frequencies are expanded
PLACES = 4_000  # terminals, depots and stations: travel takes memory in their square
FEED_BYTES = 4 * 2**30  # a GTFS feed, unpacked
TABLE_BYTES = 64 * 2**20  # one CSV table
SCENARIO_BYTES = 2**20  # the TOML file
LINE_BYTES = 2**20  # one line of a feed


def size_in_words(size: int) -> str:
    return f"{size / 2**30:,.3g} GiB" if size >= 2**30 else f"{size / 2**20:,.4g} MiB"
