"""Gives each replication random numbers of its own."""

MOST_REPLICATIONS = 10_000  # of one measurement


def seed_set(family: int, number: int) -> int:
    """OMNeT++'s seed-set for that replication. A measurement's family is its run number plus the user's seed-set."""
    return family * MOST_REPLICATIONS + number
