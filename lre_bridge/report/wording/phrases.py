"""The sentence for each code of a remark."""

from string import Formatter
from typing import Any

from lre_bridge.engine.remark import Remark
from lre_bridge.language.units import format_quantity
from lre_bridge.report.wording.numbers import first_of, format_count, format_percent, plural
from lre_bridge.report.wording.splitting import OF_SPLITTING

_PINNED = "remove what pins the seed, such as seed-0-mt in the ini"
_DISAGREE = (
    "The replications disagree by more than their errors allow: {} ranges from {{low:.3g}} to {{high:.3g}}. Look for "
    "something that the model draws once for each run, or for a state that it never leaves. If such a draw is part "
    "of your scenario, use --horizon finite."
)

# Each follows the name of an estimate.
_OF_ESTIMATES = {
    "infinite_values": "is infinite, as some values are; if they stand for lost samples, ask for loss() too",
    "all_lost": "has no value, because every sample was lost",
    "too_large": "cannot be formed from values beyond {limit:g}",
    "few_bursts": "has an error that cannot be trusted yet, because a few bursts make it up",
    "near_zero": "cannot be told from 0, and is negligible beside the spread of the values",
    "constant_so_far": "is constant so far",
    "constant": "is constant",
    "all_zero": "is 0, as every value is",
    "few_hits": "rests on {hits:#sample} on its rare side",
    "few_hits_in_bursts": "rests on {hits:#sample} on its rare side, in {bursts:#burst}",
    "thin_rare_side": "has too few samples, or too few bursts of them, on its rare side",
    "on_a_point": "cannot be narrowed, as it lies at 0 or on the edge of a point mass",
    "skewed": "rests on runs that are too skewed for its interval, as a few are very different",
    "few_runs_to_decide": "cannot be decided before the runs have had the chance to meet a rare bad one (--rarest)",
    "only_proof": "can be decided only by a proof, which exists only for a share between 0 and 1 (--rarest 0)",
    "proven": "is decided by a proof that holds for any share, whatever its rare runs",
    "reservation": "is not held against its bound",
    "start_turns": "lies on the other side of its bound if the start of the run is kept; say which you mean with "
    "--horizon finite or --horizon steady",
    "drops_turn": "could lie on the other side of its bound if the drops count; name them with --lost, or speak of "
    "the delivered samples alone with --lost none",
    "coarse_bins": "is known only as well as the recorded bins allow; record finer bins, or the vector",
}

_OF_THE_DATA = {
    "guessed_unit": "The data name no unit, and {unit} is only a guess; say what the values are in with --unit.",
    "assumed_seconds": "The data name no unit; s is assumed.",
    "misplaced_levels": "The levels were placed during an initial transient; run longer, or give the warm-up or the "
    "levels.",
    "maybe_a_state": "The values look like a state, which counts by how long it holds, and no .sca file is there to "
    "tell; say which with --weighting time or --weighting samples.",
    "ignored_times": "Every sample counts once; to weight them by the times given, set the weighting to time.",
    "running": "Each value is a running {filter}() of all before it, and no sample; ask a question about it.",
    "running_last": "It is a running {filter}(), so its last value in each run is taken.",
    "running_so_far": "It is a running {filter}(), so a stretch includes all that came before it.",
    "running_inside": "It is a running {filter}(), so the values inside that are evaluated.",
    "drops": "{count:#drop} that nobody named came beside these samples ({names:list}), so this is of the delivered "
    "ones alone; count them with --lost, or say --lost none.",
    "only_zeros": "{name} gave only 0 or false, which is taken for no loss. If it is a flag, ask about it directly; "
    "if each 0 is a loss, name its count.",
    "all_lost_here": "There were losses, and not one value. Check that this statistic belongs to the module that "
    "receives.",
    "needless_guide": "A guide serves only splitting, and this run did not split; add the setting split (--split).",
    "empty_vector": "The vector is declared but empty: nothing was emitted after the warm-up, or recording was off.",
    "absent": "No run of this measurement has the vector: nothing was emitted, or recording was off. If the question "
    "is not about these runs, leave their files out.",
    "pooled_vectors": "{count:,} vectors are pooled, in order of {order}.",
    "merged_losses": "Each value of {names:list} that is not 0 is a lost sample, put in its place by {order}.",
    "recording_gaps": "The times outside the run's vector-recording-intervals are left out.",
    "unpaired": "{count:#sample} had no value of {name} in the same module and event, and would be left out.",
    "of_the_file": "{text}.",
    "of_the_client": "{text}",
}

_OF_RUNS = {
    "identical_runs": f"Some replications are identical; {_PINNED}. If the model is not random, one run is the answer.",
    "identical_values": f"Every repetition gave the very same value; if the model is meant to be random, {_PINNED}.",
    "means_disagree": _DISAGREE.format("the mean"),
    "levels_disagree": _DISAGREE.format("the probability at {level:quantity}"),
    "probabilities_disagree": _DISAGREE.format("a probability"),
    "some_draws_drift": "In {runs:#replication} the values keep drifting, so some of the networks that the model draws "
    "have no steady state; set a time limit and use --horizon finite.",
    "equal_seeds": "The runs {one} and {other} have equal seeds ({seed}), so they are not independent; vary the seeds, "
    "or leave one out.",
    "partly_equal_seeds": "The runs {one} and {other} have equal seeds ({seed}), so what that generator draws is the "
    "same in both, and no part of the error.",
    "pinned_seed": "The ini pins the seed with {seed}, so the replications are partly or wholly identical and the "
    "pooled error is too small; remove that line.",
    "few_seeds": "cLCG32 has only {count} seeds, so replications have begun to share them; remove rng-class from the "
    "ini to use the Mersenne Twister.",
    "no_chance": "The model draws no random numbers from OMNeT++, and its runs are identical, so the answer is exact.",
    "stopped": "lre-bridge stopped {count:#run}{at} ({runs:list}), so {count:?it is no whole run|they are no whole "
    "runs}; let the scenario run to its end, or ask about samples with --horizon steady.",
    "cut_off": "{count:#run} ended before the scenario did, or {count:?its file is|their files are} cut off "
    "({runs:list}); run {count:?it|them} again.",
    "limited": "{count:#run} had a CPU or real-time limit ({runs:list}), and may have ended at any point; run the "
    "scenario without that limit.",
    "exited": "{count:#run} called exit() before finish() ({runs:list}), and recorded only part of the scalars; call "
    "endSimulation() in its place.",
    "crashed": "{count:#run} crashed ({runs:list}), and the others may not be like {count:?it|them}.",
    "unreadable": "{count:#run} of this measurement could not be read ({runs:list}), and the others may not be like "
    "{count:?it|them}.",
    "missing": "{count:,} of the {repeat:,} repetitions that the ini asks for {count:?has|have} no file, such as "
    "#{first}, and may have crashed; run {count:?it|them} again, or leave {count:?it|them} out on purpose, as with "
    "--select 'NOT runattr:repetition =~ {first}'.",
    "some_repetitions": "These are {count:,} of the {repeat:,} repetitions that the ini asks for.",
    "no_vectors": "{count:#run} {count:?has|have} no vectors that could be read ({runs:list}), and the others may not "
    "be like {count:?it|them}; bring back the .vec, or leave such runs out.",
    "no_value": "{count:,} of {runs:#run} {count:?has|have} no value, and the others may not be like {count:?it|them}; "
    "record it in every run, or ask for a ratio of totals.",
    "divided_by_zero": "{count:,} of {runs:#run} {count:?divides|divide} by zero ({names:list}), and the others may "
    "not be like {count:?it|them}; ratio(a, b) divides the totals instead.",
    "rescaled": "The factor in {term} changes the value, and not its unit. Leave it out: a bound may be in any unit.",
    "zero_total": "Its denominator is 0 in every run.",
    "some_without_value": "In {count:#run}, modules that have a value in other runs have none (NaN) in {name}, and are "
    "left out; they may be the worst.",
    "without_value_here": "Modules that have a value in other measurements have none (NaN) in {name} here "
    "({modules:list}), and are left out; they may be the worst.",
    "never_a_value": "{count:#module} {count:?has|have} no value (NaN) in {name} in any run ({modules:list}), and "
    "{count:?is|are} left out.",
    "no_samples_in_runs": "{count:#run} recorded no value of it.",
    "not_reached": "Only {count:,} of {runs:#run} reach this stretch.",
    "added_up": "In each run, {name} is formed from {count:#scalar}.",
    "averaged": "In each run, this is the average over {count:,} modules, each counted once.",
    "held_long": "Each run's last value is taken to hold until the time limit of {limit:quantity}, long after it was "
    "recorded. That is wrong if the runs ended earlier.",
    "no_end": "The runs name no time limit, so each is taken to end with its last sample.",
    "ends_early": "All vectors end by {end:quantity}, long before the time limit of {limit:quantity}; if the run was "
    "killed, its later samples are missing.",
    "stopped_early": "The run was stopped at {time:.4g} s, before its time limit of {limit:g} s, so this is the steady "
    "state of that first part. For the value over whole runs, use --horizon finite.",
    "one_of_many": "This is one of {runs:#repetition}; --pool repetitions gives one answer from all.",
    "one_run": "This is one run; 'lre-bridge run -j' pools repetitions.",
    "drawn": "The model draws random numbers as its network is set up, so each replication is one observation. "
    "--one-draw asks about one network.",
    "unlike_runs": "{count:#run} of this measurement recorded it with another unit or weighting ({runs:list}).",
    "pooled_over": "The runs differ in {names:list}, which is taken to make repetitions.",
}

_OF_THE_END = {
    "deleted": "Its module was deleted.",
    "ended": "The run ended because {ending}.",
    "not_ended": "The run had not ended when this was saved.",
    "silence": "No sample came for {events:,} events (lre-max-silence).",
    "brief_silence": "No sample came for {events:,} events; to wait longer, set lre-max-silence.",
    "traffic_stopped": "The samples stopped at about {time:.3g} s, so a longer run would add none. Let the traffic go "
    "on (in INET, remove its stopTime), or set a time limit and use --horizon finite.",
    "interrupted": "The study was interrupted; the same command resumes it.",
    "changed": "The study ended because its model was changed; start it again.",
    "too_many_runs": "The study gave up after {runs:,} runs; allow a greater max_error.",
    "spent": "The budget max_samples = {budget:count} is used up.",
    "concluded": "The study's conclusion needed no more runs of it.",
    "one_of_the_draws": "This is from one of the networks that the model draws, and the others may be unlike it.",
    "first_run_crashed": "A run crashed before there was a result.",
    "nothing_recorded": "None of its runs has recorded what is asked.",
    "no_result": "The study ended before it had a result.",
    "least_runs": "An answer takes at least {runs:,} runs, so that it can meet a kind of run as rare as one in "
    "{share:count}. If runs are costly, --rarest {looser:g} makes that {fewer:,}.",
    "not_steady_throughout": "The run was not in steady state throughout, so the answer comes from whole runs. For the "
    "long-run value, use --horizon steady.",
    "draws_at_setup": "The model draws random numbers as its network is set up, so one run cannot stand for all. "
    "--one-draw asks about one network.",
    "only_pilot": "This is from its pilot alone.",
}

_OF_SCOPE = {
    "steady": "in steady state",
    "one_draw": "in steady state, for this seed's network",
    "whole_runs": "over whole runs",
    "of_length": "over whole runs of {length:quantity}",
    "with_limit": "over whole runs with a limit of {length:quantity}",
    "stretch": "for {name} from {start:quantity} to {end:quantity}",
}

_PHRASES = _OF_ESTIMATES | _OF_THE_DATA | _OF_RUNS | _OF_THE_END | _OF_SCOPE


class _Phrasing(Formatter):
    """`#run` counts runs, `?one|several` chooses by the number, and a quantity is a pair of a number and its unit."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("#"):
            return plural(value, format_spec[1:])
        if format_spec.startswith("?"):
            return format_spec[1:].split("|")[int(value != 1)]
        writers: dict[str, Any] = {"count": format_count, "percent": format_percent, "list": first_of}
        if format_spec == "quantity":
            return format_quantity(value[0], value[1], 6)
        return writers[format_spec](value) if format_spec in writers else format(value, format_spec)


def say(remark: Remark) -> str:
    phrase = _PHRASES.get(remark.code) or OF_SPLITTING[remark.code]
    return phrase(**remark.facts) if callable(phrase) else _Phrasing().format(phrase, **remark.facts)
