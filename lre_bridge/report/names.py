"""What to call a result: by its statistic, or by what sets it apart from others."""

from collections.abc import Iterable, Mapping, Sequence

from lre_bridge.report.record import Record


def printable(text: str) -> str:
    """Names come from files: control characters must not reach a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def short_name(result: Record) -> str:
    return printable(result.name.removesuffix(":vector")) or "X"


def common_name(results: Sequence[Record]) -> str:
    names = {short_name(result) for result in results}
    return names.pop() if len(names) == 1 else "X"


def by_statistic(results: Sequence[Record]) -> list[list[Record]]:
    """The results of each statistic, in the order in which the statistics first appear."""
    groups: dict[tuple[str, str], list[Record]] = {}
    for result in results:
        groups.setdefault((short_name(result), result.unit), []).append(result)
    return list(groups.values())


def statistics_by_interest(results: Sequence[Record]) -> list[list[Record]]:
    """The results of each statistic: first those that vary, then the constant ones, then those without samples."""

    def rank(group: list[Record]) -> int:
        filled = [result for result in group if result.samples]
        is_dull = all(one.is_constant for one in filled) and len({one.minimum for one in filled}) <= 1
        return is_dull + (not filled)

    return sorted(by_statistic(results), key=rank)


def varying_variables(results: Sequence[Record]) -> list[str]:
    return differing([result.variables for result in results])


def differing(variables: Sequence[Mapping[str, str]]) -> list[str]:
    """The names of those that are not the same everywhere."""
    names = dict.fromkeys(name for own in variables for name in own)
    return [name for name in names if len({own.get(name) for own in variables}) > 1]


def variables_label(variables: Mapping[str, str], names: Iterable[str]) -> str:
    return " ".join(f"{name}={variables[name]}" for name in names if name in variables)


def common_root(results: Sequence[Record]) -> str:
    """The network's name with its dot, if all modules are in one network."""
    roots = {result.module.partition(".")[0] for result in results}
    return f"{roots.pop()}." if len(roots) == 1 else ""


def labels(results: Sequence[Record], without: str | None = None, with_name: bool = True) -> list[str]:
    """For each result, what sets it apart from the others. `without` is a variable that a figure shows on
    its axis; results that differ only in it, and so in their runs, get the same label."""
    variables = [name for name in varying_variables(results) if name != without]
    # A measurement without any result has no module, and must not make the others show theirs.
    common = next((result.module for result in results if result.name), "")
    modules = [(result.module if result.name else common).split(".") for result in results]
    while modules and all(len(module) > 1 and module[0] == modules[0][0] for module in modules):
        modules = [module[1:] for module in modules]
    columns = [
        [variables_label(result.variables, variables) for result in results],
        ["" if module == ["**"] else ".".join(module) for module in modules],
        [short_name(result) if with_name else "" for result in results],
    ]
    columns = [column for column in columns if len(set(column)) > 1]
    fallbacks = [] if without else [[result.run for result in results]]
    fallbacks += [
        [f"{name}={result.settings.get(name)}" for result in results] for name in ("method", "max_error", "tail")
    ]
    for column in fallbacks:
        if len(set(zip(*columns, column, strict=True))) > max(len(set(zip(*columns, strict=True))), 1):
            columns.append(column)
    if not columns:
        return [short_name(result) for result in results]
    return [printable(" ".join(filter(None, parts))) for parts in zip(*columns, strict=True)]
