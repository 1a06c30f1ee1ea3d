"""What the names of INET, Veins and Simu5G stand for, and the questions that a paper would ask of them."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from lre_bridge.analysis.evaluation import Evaluation
from lre_bridge.language.names import (
    kind_of_module,
    looks_like_drops,
    pattern_of_kind,
    statistic_behind,
    statistic_name,
)
from lre_bridge.report.glance import Sight, Suggestion
from lre_bridge.runs.run_times import time_limit

_NO_SPREAD = r"(?i)^(?!.*(difference|variation|jitter)).*"
_END_TO_END_DELAY = re.compile(_NO_SPREAD + r"(end.?to.?end|e2e|(frame|packet|msg|message)delay|bitlifetime)")
_DELAY = re.compile(_NO_SPREAD + r"(end.?to.?end|e2e|delay|latency|lifetime|rtt|responsetime)")
_OF_TCP = re.compile(r"cwnd|sndNxt|rcvSeq|numSessions|numActiveSessions")
_DELAY_WITHIN_A_NODE = re.compile(r"(?i)^(mac|rlc|pdcp|queu)")
_DELIVERY = re.compile(
    r"(?i)(packet|pk|frame)s?(received|sent|loss)(:count|:mean|$)|^(rcvd|sent)pk:count|delivery|pdr"
    r"|^(received|generated)(bsms|wsms|broadcasts)|lostpackets"
)
_THROUGHPUT = re.compile(r"(?i)throughput|goodput|channelUtili[sz]ation")
_BYTES_RECEIVED = re.compile(r"(?i)(packetReceived|rcvdPk):(sum|vector)\(packetBytes\)$")
_SIDE_VIEW = re.compile(r":(min|max|stddev|sum|count)$")
_POSITION = re.compile(r"(?i)^pos(ition)?_?[xyz]$")
_LABEL = re.compile(r"(^|[a-z_](?=[A-Z]))(?i:address|addr|id|seqno|seqnum|sequencenumber|port|servingcell)$")
_APPLICATION = re.compile(r"(?i)app|sink|source|consumer|producer")
_SENT_FOR_RECEIVED = [("Received", "Sent"), ("received", "sent"), ("rcvd", "sent"), ("Received", "Generated")]


def is_label(name: str) -> bool:
    """Whether its values name things, and so have no mean."""
    is_a_count = name.endswith((":count", "(count)")) or looks_like_drops(name)
    return not is_a_count and bool(_LABEL.search(statistic_behind(statistic_name(name))))


def rank_of(sight: Sight, sampled: Collection[str]) -> tuple[int, bool, bool]:
    """Delay, delivery and throughput come first. A scalar that only sums up a vector that is shown comes last."""
    name, is_delivery = sight.name, bool(_DELIVERY.search(sight.name))
    is_side_view = bool(_SIDE_VIEW.search(name)) and not is_delivery
    is_delay = bool(_DELAY.search(name))
    topics = [
        _END_TO_END_DELAY.search(name),
        is_delay and not _DELAY_WITHIN_A_NODE.match(name),
        is_delivery,
        _THROUGHPUT.search(name),
        is_delay or _BYTES_RECEIVED.match(name),
    ]
    if _POSITION.match(name) or (sight.is_scalar and statistic_behind(name) in sampled and not is_delivery):
        return len(topics) + 1, True, sight.is_scalar
    rank = next((rank for rank, fits in enumerate(topics) if fits and not is_side_view), len(topics))
    return rank, is_side_view or bool(sight.running), sight.is_scalar


def suggestions(
    sights: Sequence[Sight], modules: Mapping[str, Sequence[str]], evaluation: Evaluation
) -> list[Suggestion]:
    """`modules` has those of every statistic and scalar, also of those that are not shown."""
    found = [*_on_delay(sights), *_on_delivery(modules), *_on_throughput(sights, modules, evaluation)]
    if found or not sights:
        return found
    return [Suggestion(f"the {'mean' if sights[0].is_scalar else 'tail'} of {sights[0].name}", _questions(sights[0]))]


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z*][\w:.*\[\]-]*(:\w+\(\w+\))?", name) else f'"{name}"'


def _questions(sight: Sight, tail: bool = True) -> list[str]:
    name = _quoted(sight.name)
    has_modules = len({one.modules for one in sight.glances}) > 1 or any(one.module_count > 1 for one in sight.glances)
    has_runs = not sight.is_scalar and (sight.running or any(one.runs > 1 for one in sight.glances))
    if has_modules:
        pool = ["--pool", "all" if has_runs else "modules"]
    else:
        pool = ["--pool", "repetitions"] if has_runs else []
    if sight.name.endswith(":histogram:mean"):
        name = _quoted(sight.name.removesuffix(":mean"))
    elif sight.is_scalar or sight.running or not tail:
        return ["--ask", f"mean({name})", *pool]
    return ["--ask", f"mean({name})", "--ask", f"quantile({name}, 0.99)", *pool]


def _on_delay(sights: Sequence[Sight]) -> Iterator[Suggestion]:
    if sight := next((one for one in sights if _DELAY.search(one.name)), None):
        yield Suggestion("delay", _questions(sight))


def _of_applications(name: str, modules: Mapping[str, Sequence[str]]) -> str:
    """The name, with a path if modules of several kinds have it. Empty if none of these is an application."""
    kinds = {kind_of_module(module): module for module in modules[name]}
    if len(kinds) == 1:
        return _quoted(name)
    module = next((module for kind, module in kinds.items() if _APPLICATION.search(kind)), "")
    return _quoted(f"{pattern_of_kind(module)}.{name}") if module else ""


def _on_delivery(modules: Mapping[str, Sequence[str]]) -> Iterator[Suggestion]:
    if {"ReceivedBroadcasts", "TotalLostPackets"} <= set(modules):  # a broadcast has many receivers
        share = "ratio(ReceivedBroadcasts, ReceivedBroadcasts + TotalLostPackets)"
        yield Suggestion("delivery, of the frames that reached a radio", ["--ask", share])
        return
    # TCP cuts and joins packets, so only their bytes can be compared.
    total = ":sum(packetBytes)" if any(map(_OF_TCP.match, modules)) else ":count"
    counts = sorted((name for name in modules if name.endswith(total)), key=lambda name: not _DELIVERY.search(name))
    for name in counts:
        for partner in (name.replace(*words) for words in _SENT_FOR_RECEIVED if words[0] in name):
            if partner in modules and all(pair := [_of_applications(one, modules) for one in (name, partner)]):
                yield Suggestion("delivery", ["--ask", f"ratio({pair[0]}, {pair[1]})"])
                return
    if name := next((name for name in modules if re.search(r"(?i)(frame|packet)loss.*:mean$", name)), ""):
        yield Suggestion("loss", ["--ask", f"mean({_quoted(name)})", "--pool", "modules"])


def _on_throughput(
    sights: Sequence[Sight], modules: Mapping[str, Sequence[str]], evaluation: Evaluation
) -> Iterator[Suggestion]:
    has_duration = all(math.isfinite(run.end_time) or math.isfinite(time_limit(run.header)) for run in evaluation.runs)
    received = [_of_applications(name, modules) for name in modules if _BYTES_RECEIVED.match(name)]
    total = next((name for name in received if ":sum(" in name), "")
    vector = next((name for name in received if ":vector(" in name), "")
    if total and has_duration:
        yield Suggestion("throughput", ["--metric", f"goodput = sum({total}) / duration"])
    elif vector:
        yield Suggestion("throughput", ["--ask", f"rate({vector})", "--pool", "all"])
    elif sight := next((one for one in sights if _THROUGHPUT.search(one.name)), None):
        # Transmitters and receivers of all layers have one, and their average would mean nothing.
        is_of_one_kind = len(set(map(kind_of_module, modules.get(sight.name, ())))) < 2
        flags = _questions(sight, tail=False)
        yield Suggestion("throughput", flags if is_of_one_kind else [*flags[:2], "--pool", "repetitions"])
    if vector and has_duration:
        yield Suggestion("throughput over time", ["--ask", f"rate({vector})", "--pool", "all", "--against", "time"])
