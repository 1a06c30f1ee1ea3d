from tests.studies import mm1, rush, scenario  # noqa: F401
