"""Answers SPLIT requests. A run is guided toward one result at a time, so the results take turns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lre_bridge.bridge.server.session import Session
from lre_bridge.bridge.server.split_evaluation import SplitEvaluation
from lre_bridge.bridge.wire import Fields, ProtocolError, read, read_texts
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import SettingError
from lre_bridge.language.pattern import Pattern
from lre_bridge.splitting.cost import ModelSize
from lre_bridge.splitting.evaluator import Orders
from lre_bridge.splitting.orders import SplitOrder, Tally

_IDLE = SplitOrder(1 << 12)
_LONGEST_IDLE = 1 << 20
_NAMED_STATES = 5


class SplitTurns:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._statistics: list[str] = []  # all of the network
        self._states: list[str] = []  # those that the client follows
        self._copy_cost = ModelSize().copy_cost
        self._steps: dict[SplitEvaluation, Orders] = {}
        self._pending: dict[SplitEvaluation, SplitOrder] = {}
        self._turn: SplitEvaluation | None = None
        self._order: SplitOrder | None = None

    def answer(self, request: Mapping[str, Any], frames: Sequence[Any]) -> Fields:
        if "statistics" in request:
            return self._choose_states(request)
        self._session.catch_up()
        events = max(read(request, "events", 0), 1)
        if self._turn and self._order:
            self._advance(self._turn, self._tally(self._order, frames))
        waiting = (one for one in self._session.waiting() if isinstance(one, SplitEvaluation) and one.received)
        self._turn = next(waiting, None)
        if not self._turn:
            return list(SplitOrder(min(max(events // 20, _IDLE.batch_events), _LONGEST_IDLE)).to_text().items())
        if self._turn not in self._steps:
            self._steps[self._turn] = self._turn.splitting.orders(
                self._states, self._guide(self._turn), self._copy_cost
            )
            self._pending[self._turn] = next(self._steps[self._turn])
        self._order = self._pending[self._turn]
        return [*self._order.to_text().items(), *self._name_streams(self._turn)]

    def _choose_states(self, request: Mapping[str, Any]) -> Fields:
        entries = read(request, "statistics", [])
        if not all(isinstance(entry, dict) for entry in entries):
            raise ProtocolError("each of the statistics must be a JSON object")
        self._statistics = [read(entry, "path", "") for entry in entries]
        self._copy_cost = ModelSize(max(read(request, "types", 0), 0), max(read(request, "objects", 0), 0)).copy_cost
        auto = Settings()
        is_state = [Statistic(attributes=read_texts(entry, "attributes")).timing(auto) == "held" for entry in entries]
        self._states = [path for path, state in zip(self._statistics, is_state, strict=True) if state]
        split = [one for one in self._session.evaluations if isinstance(one, SplitEvaluation)]
        wanted = {*self._states, *(path for evaluation in split for path in self._guide(evaluation))}
        chosen = [index for index, path in enumerate(self._statistics) if path in wanted]
        self._states = [self._statistics[index] for index in chosen]
        return [("states", " ".join(map(str, chosen)))]

    def _guide(self, evaluation: SplitEvaluation) -> list[str]:
        """The statistics that the user's setting names."""
        found: set[str] = set()
        for text in evaluation.declaration.settings.guide.replace(",", " ").split():
            name = text.removesuffix(":vector")
            matches = list(filter(Pattern(name if "." in name else f"**.{name}", dotted=True), self._statistics))
            if not matches:
                states = f"The model's state statistics include {', '.join(self._states[:_NAMED_STATES])}"
                remedy = states if self._states else "Leave it out: the model declares no state statistic"
                with evaluation.declaration.naming_settings():
                    raise SettingError("guide", f"{text!r} matches no statistic at the start of the run. {remedy}")
            found.update(matches)
        return [path for path in self._statistics if path in found]

    def _tally(self, order: SplitOrder, frames: Sequence[Any]) -> Tally:
        try:
            return Tally(order, np.frombuffer(frames[0], "<f8").copy(), len(self._states))
        except (ValueError, IndexError, OverflowError) as error:
            raise ProtocolError(f"a SPLIT message needs the tally of the last order: {error}") from None

    def _advance(self, evaluation: SplitEvaluation, tally: Tally) -> None:
        try:
            self._pending[evaluation] = self._steps[evaluation].send(tally)
        except StopIteration:
            evaluation.settled = True

    def _name_streams(self, evaluation: SplitEvaluation) -> Fields:
        """By rules, because a retrial may declare streams that the engine never hears of. See LossRouter for losses."""
        declaration = evaluation.declaration
        name, lost = declaration.statistic.name, declaration.settings.loss_names
        fields = [
            ("pool", f"{declaration.group} {name}") if declaration.pooled else ("stream", str(evaluation.first_stream))
        ]
        if not lost:
            return fields
        rivals = [
            other
            for other in self._session.evaluations
            if other is not evaluation
            and other.declaration.settings.loss_names == lost
            and (other.declaration.statistic.name == name or not declaration.is_named_for_losses)
        ]
        modules = {other.declaration.statistic.module for other in rivals} - {declaration.statistic.module}
        fields += [("lost", lost), *(("rival", module) for module in sorted(modules))]
        return fields + [("only_losses_of", declaration.statistic.module)] * any(other.received for other in rivals)
