"""Long-form tables: one column holds the values of several vectors, and others say which vector a row belongs to."""

from lre_bridge.readers.tables.headings import without_unit

_VALUE_HEADINGS = {"value", "values", "val", "vecvalue", "wert"}
_KEY_HEADINGS = {
    "run": ("run", "runid", "run_id", "repetition"),
    "module": ("module", "node", "host"),
    "name": ("name", "statistic", "metric", "variable", "signal", "vector"),
}
_TIME_HEADINGS = ("time", "t", "simtime", "vectime", "timestamp")


class LongForm:
    """The columns that play a part. `keys` is empty if the table is not in long form."""

    def __init__(self, names: list[str], value_at: int | None) -> None:
        plain = [without_unit(name).casefold() for name in names]
        named_value = next((at for at, name in enumerate(plain) if name in _VALUE_HEADINGS), None)
        self.value_at = named_value if value_at is None else value_at
        self.time_at = next((plain.index(name) for name in _TIME_HEADINGS if name in plain), None)
        self.keys = {
            part: at
            for part, headings in _KEY_HEADINGS.items()
            if (at := next((plain.index(name) for name in headings if name in plain), None))
            not in (None, self.value_at)
            and at is not None
        }
        # Beside a column such as `delay`, a name alone only labels the rows of that one quantity.
        self.has_unnamed_values = self.value_at is not None and self.value_at == named_value
        if not ({"module", "name"} <= set(plain) or (self.has_unnamed_values and "name" in self.keys)):
            self.keys = {}
