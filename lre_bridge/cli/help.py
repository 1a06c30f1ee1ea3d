"""A command's help, with its options in groups and the everyday ones first."""

from typing import Any

from typer.core import TyperCommand

# An option is named by its first long flag. Within a group, the options appear in this order.
GROUPS = {
    "Everyday options": "ask jobs output check select max-error json quiet",
    "What to measure": "metric lost every by watch levels quantile horizon pool warmup weighting unit",
    "Comparing and concluding": "baseline same-within best among search tolerance variable",
    "When to stop": "confidence rarest max-samples no-limit one-draw stop-early min-samples least-run min-probability "
    "burst drift-patience",
    "Rare events": "split guide",
    "Figures and tables": "against kind series marker panel estimate level theory rename title xlabel ylabel xscale "
    "yscale width style diagnostics",
    "Running the work": "vectors no-vectors reuse study-dir scheduler mode",
    "Reading files": "column time-column decimal-mark reader",
    "The curve of levels": "tail inclusive point max-probability level-count window extend",
    "The error estimate": "method strict skip",
}
_OTHERS = "Other options"
_MOST_UNGROUPED = 8
_PLACES = {f"--{name}": (group, rank) for group, names in GROUPS.items() for rank, name in enumerate(names.split())}


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        if len(parameters) <= _MOST_UNGROUPED:
            super().format_options(ctx, formatter)
            return
        sections: dict[str, list[tuple[int, tuple[str, str]]]] = {name: [] for name in ("Arguments", *GROUPS, _OTHERS)}
        for parameter in parameters:
            if record := parameter.get_help_record(ctx):
                flag = next((flag for flag in parameter.opts if flag.startswith("--")), "")
                group, rank = _PLACES.get(flag, (_OTHERS, 0)) if flag else ("Arguments", 0)
                sections[group].append((rank, record))
        for heading, entries in sections.items():
            if entries:
                with formatter.section(heading):
                    formatter.write_dl(
                        [record for _, record in sorted(entries, key=lambda entry: entry[0])], col_max=22
                    )
