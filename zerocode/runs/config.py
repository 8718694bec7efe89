"""From a user's keywords to the typed configuration of a search. Only the entry points call this, and only once.

A keyword's value is the first of: the one given, the one that a starting code implies, the one that the reference code
implies, the method's default, and the model's default.
"""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from pathlib import Path
from typing import Any

from zerocode.channels.registry import NOISE_AXES, ChannelSettings, as_stored, channel_implied_by, still_fitting
from zerocode.codes.code import Code
from zerocode.codes.crc import look_alike_warnings
from zerocode.codes.files import load_code
from zerocode.codes.rate_matching.puncturing import punctured_columns, with_punctured
from zerocode.codes.record import CHANNEL_KEYS, DECODER_KEYS
from zerocode.decoding.settings import stored_settings, warn_of_idle_parameters
from zerocode.errors import InputError, warn
from zerocode.evaluation.processor import keywords_for_budget
from zerocode.methods.policy import Policy, starting_policy
from zerocode.methods.registry import METHODS, SINGLE_FLIP, Method, methods_for
from zerocode.problem import spec as specs
from zerocode.problem.families.base import Family
from zerocode.problem.families.registry import family_named
from zerocode.problem.masks import allowed_actions
from zerocode.problem.objective import objective_type
from zerocode.problem.rate_compatible import extension
from zerocode.problem.rate_compatible.keywords import with_lists_split
from zerocode.problem.spec import FullStructure, Spec
from zerocode.problem.structure import DEFAULT_FAMILY
from zerocode.receivers.budget import ProcessorBudget
from zerocode.receivers.choices import SEARCHED_RULE, fixed_settings
from zerocode.search.config import (
    DEFAULT_METHOD,
    NAMED_STARTS,
    OWN_KEYWORDS,
    SearchConfig,
    StoredCode,
    Training,
    references_by_length,
    training_settings,
)
from zerocode.search.structures import OPEN_WITH_RATE_MATCHING, candidate_specs
from zerocode.settings import flag_of, unknown_key
from zerocode.simulation.comparison import DEFAULT_FER

Keywords = Mapping[str, Any]

KEYWORDS = (*specs.KEYWORDS, *Training.model_fields, *OWN_KEYWORDS)
_SIZE_KEYWORDS = ("n", "k", "crc", "shorter_lengths", "first_code")
_READ_BY_EVERY_METHOD = ("frame_errors", "importance", "polish", "warm_start")


def resolve_config(given: Keywords, prefers_planner: bool = True) -> SearchConfig:
    """Return the configuration for keywords that mix those of the spec, of training, and of the search itself."""
    for name in given:
        if name not in KEYWORDS:
            raise InputError(unknown_key(name, list(KEYWORDS)))
    given = with_lists_split(given)
    family = family_named(given.get("family", DEFAULT_FAMILY))
    start = _starting_code(given, family)
    if start and extension.is_asked_for(start, given):
        given = _stored_with(start, given, family, ("fer",)) | extension.keywords_for(start, given)
        start = None  # It is now part of the structure, and no matrix to improve.
    with_start = {**_implied_by_start(start, given, family), **given} if start else given
    method = _method_named(with_start.get("method", DEFAULT_METHOD), family)
    reference, keywords = _reference_and_keywords(with_start, family)
    if keywords.get("shorter_lengths") and "max_edges" not in given and not _has_budget(given):
        keywords = {**keywords, **_edges_of_references(keywords, reference)}
    left_open = _left_open(keywords, family, method)
    spec, given_decoder = _first_spec_and_given_decoder(_only(specs.KEYWORDS, keywords), left_open)
    if reference:
        _check_same_size(reference, spec)
    return SearchConfig(
        spec=spec,
        training=_training(keywords, family, method, prefers_planner),
        method=method.name,
        start=_actions_of(start, spec) if start else given.get("start") or (),
        beat=StoredCode.of(reference) if reference else None,
        left_open=left_open,
        given_decoder=given_decoder,
        **_only(("seed", "preset", "degrees"), given),
    )


def check_config(config: SearchConfig) -> None:
    """Refuse, before anything is written, a configuration whose files are faulty or whose method cannot serve it."""
    method, training, family = METHODS[config.method], config.training, config.spec.family
    if config.start and not method.takes_start:
        others = ", ".join(name for name, each in METHODS.items() if each.takes_start)
        raise InputError(f"method {method.name} builds from nothing; leave out start, or use {others}")
    if config.degrees is not None and not method.takes_degrees:
        others = ", ".join(name for name, each in METHODS.items() if each.takes_degrees)
        raise InputError(f"method {method.name} chooses its own degrees; use {others}, or min_degree and max_degree")
    if not method.uses_policy and (config.left_open or training.warm_start != "none"):
        raise InputError(
            f"method {method.name} uses no trained policy, which warm_start and lift auto need; leave them out"
        )
    if config.spec.structure.is_rate_compatible and not method.uses_policy:
        raise InputError(f"method {method.name} designs for one length; give one n, or use method {DEFAULT_METHOD}")
    if training.policy == "planner" and family.scorer != "edges":
        raise InputError(f"the planner builds matrices, not {family.noun}; leave out policy")
    method.check(config)
    config.spec.channel.model.check(config.spec.structure.size)
    allowed_actions(family.start(), family.masks())  # A user's rule shows its faults only when it runs.
    if training.warm_start != "none":
        starting_policy(config.spec, training)


def warn_of_idle_keywords(config: SearchConfig, given: Collection[str]) -> None:
    """Warn of each of the `given` keywords that has no effect on this search."""
    spec, structure, method = config.spec, config.spec.structure, METHODS[config.method]
    warn_of_idle_parameters([spec.decoder], given)
    for doubt in look_alike_warnings(structure.crc):
        warn(doubt)
    if "circulants" in given and structure.lift == 1 and "lift" not in config.left_open:
        warn("--circulants has no effect without blocks; leave it out, or add --lift")
    if "girth" in given and structure.girth == 4:
        warn("--girth has no effect at 4, as no cycle is shorter; use 6 to forbid 4-cycles")
    if "importance" in given and not spec.channel.model.has_importance_sampling:
        warn(f"--importance has no effect for {spec.channel.model.describe()}, which has none; leave it out")
    for name in given:
        if name in NOISE_AXES and spec.objective.has_target_fer:
            warn(f"--{name} has no effect with --fer, as the search finds its own design SNR; leave it out")
        if name in ("gamma", "gae_lambda") and config.training.policy == "planner":
            warn(f"{name} has no effect on the planner, which has one reward per episode; leave it out, or set policy")
        is_for_a_network = name in Training.model_fields and name not in _READ_BY_EVERY_METHOD
        if is_for_a_network and not (method.needs_ray or method.uses_policy):
            warn(
                f"{flag_of(name)} has no effect on method {method.name}; leave it out, or use --method {DEFAULT_METHOD}"
            )


def _only(names: Iterable[str], keywords: Keywords) -> dict[str, Any]:
    return {name: keywords[name] for name in names if name in keywords}


def _method_named(name: Any, family: type[Family]) -> Method:
    if name not in (offered := methods_for(family)):
        raise InputError(f"there is no method {name!r} for {family.name} codes; use {', '.join(offered)}")
    return METHODS[name]


def _training(keywords: Keywords, family: type[Family], method: Method, prefers_planner: bool) -> Training:
    """Return the training settings. The planner is the default policy wherever it can serve."""
    preset = keywords.get("preset", "default")
    cold_start = {} if family.has_general_policy else {"warm_start": "none"}
    network = method.network if preset == "default" else {}
    changes = {**cold_start, **method.defaults, **network, **_only(Training.model_fields, keywords)}
    training = training_settings(preset, **changes)
    could_be_planner = (training.policy, training.returns, family.scorer) == ("scorer", "relative", "edges")
    if "policy" in changes or not (prefers_planner and could_be_planner and method.uses_policy):
        return training
    is_stored_start = training.warm_start not in NAMED_STARTS  # Such a policy keeps its own network.
    if is_stored_start and Policy.load(Path(training.warm_start)).training.policy != "planner":
        return training
    return training_settings(policy="planner", **changes)


def _left_open(keywords: Keywords, family: type[Family], method: Method) -> tuple[str, ...]:
    """Return the keywords given as "auto". With a target FER and a policy, those that are not given are open too."""
    is_rate_matched, has_lift = objective_type(keywords).is_rate_matched, "lift" in family.own_settings()
    has_few_blocks = ChannelSettings.taken_from(
        channel_implied_by(keywords) | dict(keywords)
    ).model.layout.has_few_blocks
    may_be_open = [*OPEN_WITH_RATE_MATCHING, *["structure"] * has_few_blocks] if is_rate_matched else ["lift"]
    asked = [name for name in may_be_open if keywords.get(name) == "auto"]
    if asked and not has_lift:
        raise InputError(f"{asked[0]} does not apply to {family.noun}; leave it out")
    is_like_5g = str(keywords.get("structure")).startswith("5g")
    if "lift" in asked and (keywords.get("template") or (is_like_5g and not is_rate_matched)):
        raise InputError("a template or a 5G structure is made for one lift; give that lift, not auto")
    chooses_the_rest = is_rate_matched and has_lift and method.uses_policy and not keywords.get("template")
    return tuple(name for name in may_be_open if name in asked or (chooses_the_rest and name not in keywords))


def _first_spec_and_given_decoder(keywords: dict[str, Any], left_open: tuple[str, ...]) -> tuple[Spec, tuple[str, ...]]:
    """Return the spec with the likeliest values for all that the search chooses, and `SearchConfig.given_decoder`."""
    if not _has_budget(keywords):
        return _possible_specs(keywords, left_open)[0], ()
    keywords = {name: value for name, value in keywords.items() if not (name in DECODER_KEYS and value == "auto")}
    fixed = fixed_settings(keywords)
    is_ldpc = family_named(keywords.get("family", DEFAULT_FAMILY)).code_class.decoded_on_its_graph
    possible = _possible_specs({"decoder": SEARCHED_RULE} | keywords if is_ldpc else keywords, left_open)
    return _possible_specs(keywords | keywords_for_budget(possible, fixed), left_open)[0], tuple(fixed)


def _has_budget(keywords: Keywords) -> bool:
    return ProcessorBudget.taken_from(keywords).is_set


def _possible_specs(keywords: dict[str, Any], left_open: tuple[str, ...]) -> list[Spec]:
    """Return a spec for each structure that the search may try, the likeliest first."""
    if not left_open:
        return [Spec(**keywords)]
    is_rate_matched = objective_type(keywords).is_rate_matched
    is_link_of_one_length = is_rate_matched and not keywords.get("shorter_lengths")
    if "lift" in left_open and keywords.get("structure") == "dual-diagonal" and is_link_of_one_length:
        keywords = keywords | {"structure": "staircase"}  # It is the same without a lift, and suits any lifting size.
    return candidate_specs(keywords, left_open)


def _starting_code(given: Keywords, family: type[Family]) -> Code | None:
    """Return the code that `start` names. A stored run has its start as actions, which need no loading."""
    start = given.get("start")
    if start is None or (isinstance(start, tuple) and all(isinstance(each, int) for each in start)):
        return None
    if not family.takes_start:
        raise InputError(f"a {family.name} design takes no start; leave it out")
    code = _loaded(start, given)
    code.mother = None  # Its own matrix is what gets improved.
    if type(code) is not family.code_class:
        raise InputError(f"the start {code.name} is {code.noun}, not {family.code_class.noun}; leave it out")
    return code


def _implied_by_start(code: Code, given: Keywords, family: type[Family]) -> dict[str, Any]:
    """Return the size and the stored settings of a starting code. By default, flips and local search improve it."""
    if any(name in given for name in ("fer", "beat", "objective", "count", *NOISE_AXES)):
        objective: tuple[str, ...] = ()
    else:
        objective = ("fer",) if "fer" in code.designed_for else ("ebn0", "count")
    implied = _stored_with(code, given, family, objective)
    is_rate_matched = implied.get("fer") or given.get("fer") or given.get("beat")
    implied |= {"n": code.n - len(code.punctured) if is_rate_matched else code.n, "k": code.n - code.m - code.crc}
    if code.check:
        implied["crc"] = code.check.name
    if code.punctured:
        implied["punctured"] = code.punctured
    return implied if "method" in given else implied | {"method": SINGLE_FLIP.name, "polish": True}


def _actions_of(start: Code, spec: Spec) -> tuple[int, ...]:
    if violation := next(spec.family.violations(start), None):
        raise InputError(f"the start {start.name} has {violation}; give another, or relax the constraint")
    return tuple(spec.family.draft_of(start).actions)


def _reference_and_keywords(given: Keywords, family: type[Family]) -> tuple[Code | None, Keywords]:
    """Return the code that `beat` names, and the keywords with its size, its edges and its stored settings added."""
    if (source := given.get("beat")) is None:
        return None, given
    code = source.code() if isinstance(source, StoredCode) else _loaded(source, given)
    if not isinstance(source, StoredCode) and _punctures_the_reference(given, code):
        code = with_punctured(code, given["punctured"])
        given = _only(given.keys() - {"punctured"}, given)
    if not code.k:
        raise InputError(f"{code.name} has rank n, so it carries no message; give another code to beat")
    implied = _stored_with(code, given, family) | {"n": code.n - len(code.punctured), "k": code.k}
    if code.lengths and "n" not in given:
        implied["shorter_lengths"] = code.lengths[:-1]
    if code.decoded_on_its_graph and "max_edges" in family.own_settings() and not _has_budget(given):
        implied["max_edges"] = code.edges
    if code.check and type(code) is family.code_class:
        implied["crc"] = code.check.name
    return code, {**implied, **given, "fer": given.get("fer") or code.designed_for.get("fer", DEFAULT_FER)}


def _edges_of_references(keywords: Keywords, beat: Code | None) -> dict[str, Any]:
    """Return the limits that give a rate-compatible code no more edges than its reference code at any length.

    An extension may add as many edges as the reference code does.
    """
    sizes = {name: value for name, value in _only(_SIZE_KEYWORDS, keywords).items() if value != "auto"}
    stand_in = Spec(n=2, k=1).with_parts(FullStructure.taken_from(sizes | {"is_rate_matched": True}))
    if stand_in.structure.lengths[0] <= stand_in.structure.dimension:
        return {}  # The lengths get their own complaint.
    edges = [code.edges for code in references_by_length(stand_in, beat)]
    if edges and (given := stand_in.structure.extended_code):
        edges = [count + max(given.edges - edges[0], 0) for count in edges]
    return with_lists_split({"max_edges": edges}) if edges else {}


def _punctures_the_reference(given: Keywords, code: Code) -> bool:
    """Return whether `punctured` describes the reference code, whose file may be unable to say so.

    If n shows that the reference code is transmitted whole, it describes the design.
    """
    is_given = given.get("punctured") not in (None, "auto") and bool(punctured_columns(given["punctured"], code.n))
    return is_given and code.decoded_on_its_graph and not code.punctured and str(given.get("n")) != str(code.n)


def _check_same_size(reference: Code, spec: Spec) -> None:
    theirs, ours = reference.n - len(reference.punctured), spec.structure.transmitted
    if (theirs, reference.k) != (ours, spec.k):
        raise InputError(
            f"{reference.name} transmits {theirs} bits for k = {reference.k}, so it is no reference for a "
            f"({ours},{spec.k}) code; leave out n and k"
        )


def _loaded(source: Any, given: Keywords) -> Code:
    """Return a copy of a code. A matrix without a CRC of its own gets the design's."""
    code = load_code(source)
    takes_the_crc = given.get("crc") and code.decoded_on_its_graph and not code.crc
    return copy(load_code(code, crc=given["crc"]) if takes_the_crc else code)


def _stored_with(code: Code, given: Keywords, family: type[Family], more: Collection[str] = ()) -> dict[str, Any]:
    """Return the decoder and the channel that a design takes from a code. It finds its own scale or offset.

    Under a processor's budget, it finds its whole decoder.
    """
    takes_decoder = type(code) is family.code_class and not _has_budget(given)
    decoder = set(DECODER_KEYS) - {"scale", "offset"} if takes_decoder else set()
    return _only(
        [*decoder, *CHANNEL_KEYS, *more],
        still_fitting(as_stored(stored_settings(code, given if takes_decoder else {})), given),
    )
