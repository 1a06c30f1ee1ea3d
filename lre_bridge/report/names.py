"""What to call a result: by its statistic, or by what sets it apart from others."""

from collections.abc import Sequence

from lre_bridge.engine.result import Result


def printable(text: str) -> str:
    """Names come from files: control characters must not reach a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def short_name(result: Result) -> str:
    return printable(result.name.removesuffix(":vector")) or "X"


def common_name(results: Sequence[Result]) -> str:
    names = {short_name(result) for result in results}
    return names.pop() if len(names) == 1 else "X"


def by_statistic(results: Sequence[Result]) -> list[list[Result]]:
    """The results of each statistic, in the order in which the statistics first appear."""
    groups: dict[tuple[str, str], list[Result]] = {}
    for result in results:
        groups.setdefault((short_name(result), result.unit), []).append(result)
    return list(groups.values())


def varying_itervars(results: Sequence[Result]) -> list[str]:
    names = dict.fromkeys(name for result in results for name in result.itervars)
    return [name for name in names if len({result.itervars.get(name) for result in results}) > 1]


def measurement_label(result: Result, variables: Sequence[str]) -> str:
    return " ".join(f"{name}={unquoted(result.itervars[name])}" for name in variables if name in result.itervars)


def unquoted(value: str) -> str:
    """An iteration variable keeps the quotes that a string has in the ini file."""
    return value.strip('"')


def labels(results: Sequence[Result], without: str | None = None) -> list[str]:
    """For each result, what sets it apart from the others. `without` is an iteration variable that a figure shows on
    its axis; results that differ only in it, and so in their runs, get the same label."""
    variables = [name for name in varying_itervars(results) if name != without]
    modules = [result.module.split(".") for result in results]
    while modules and all(len(module) > 1 and module[0] == modules[0][0] for module in modules):
        modules = [module[1:] for module in modules]
    columns = [
        [measurement_label(result, variables) for result in results],
        ["" if module == ["**"] else ".".join(module) for module in modules],
        [short_name(result) for result in results],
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
