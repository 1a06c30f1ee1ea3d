"""Errors that are the user's to fix. Each message names the cause and the remedy."""

from typing import Literal

Place = Literal["python", "cli", "ini", "ned"]


def spell(setting: str, place: Place) -> str:
    """A setting's name in that place: max_error, --max-error, lre-max-error or maxError."""
    first, *rest = setting.split("_")
    hyphenated = setting.replace("_", "-")
    return {
        "python": setting,
        "cli": f"--{hyphenated}",
        "ini": f"lre-{hyphenated}",
        "ned": first + "".join(word.capitalize() for word in rest),
    }[place]


class InputError(ValueError):
    """Bad input or usage: exit status 2."""


class SettingError(InputError):
    """A setting that cannot be used."""

    def __init__(self, setting: str, problem: str) -> None:
        super().__init__(setting, problem)
        self.setting = setting
        self.problem = problem

    def __str__(self) -> str:
        return self.spelled("python")

    def spelled(self, place: Place) -> str:
        """The message, naming the setting as the user typed it."""
        return f"{spell(self.setting, place)}: {self.problem}"


class SimulationError(RuntimeError):
    """The simulation failed, or could not be built or started: exit status 3."""
