"""The words for how far a question is answered. Each equals its string, which is what saved files hold."""

from enum import Enum


class _Word(str, Enum):
    def __str__(self) -> str:
        return str(self.value)

    def __repr__(self) -> str:
        return repr(self.value)


class Verdict(_Word):
    """Of a result."""

    CONFIDENT = "confident"
    DECIDED = "decided"  # every question is answered, some by a decision before max_error was met
    BELOW_FLOOR = "below_floor"
    NOT_CONFIDENT = "not_confident"
    DRIFTING = "drifting"
    NO_SAMPLES = "no_samples"


ANSWERED = (Verdict.CONFIDENT, Verdict.DECIDED, Verdict.BELOW_FLOOR)


class Status(_Word):
    """Of one level or estimate."""

    PENDING = "pending"
    CONFIDENT = "confident"
    BELOW_FLOOR = "below_floor"
    DECIDED = "decided"


class Decision(_Word):
    """Where the true value lies, seen from a question's bound."""

    BELOW = "below"
    ABOVE = "above"
    UNDECIDED = "undecided"
