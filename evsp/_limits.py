"""The largest files that are read. Each limit is checked before memory is spent on the file."""

FILE_BYTES = 2 * 2**30  # an instance or result, unpacked
JSON_PARTS = 5_000_000  # lists, objects and texts, each of which takes far more than its bytes
# Real data shrinks to between a fifth and a fiftieth. Only repetition shrinks further.
EXPANSION = 100
ANY_GZIP_BYTES = 64 * 2**20  # up to here any expansion will do: a matrix may be all zeros


def size_in_words(size: int) -> str:
    return f"{size / 2**30:,.3g} GiB" if size >= 2**30 else f"{size / 2**20:,.4g} MiB"


def over_the_limit(size: int, limit: int) -> str:
    return f"{size_in_words(size)}, over the limit of {size_in_words(limit)}"
