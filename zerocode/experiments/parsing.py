"""From a user's settings to a plan. Only the entry points call this; all that follows takes the plan."""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from pathlib import Path
from typing import Any

from zerocode.codes.code import Code
from zerocode.codes.crc import look_alike_warnings
from zerocode.codes.files import load_code
from zerocode.codes.puncturing import punctured_columns, with_punctured
from zerocode.codes.record import CHANNEL_KEYS, DECODER_KEYS
from zerocode.decoding.settings import idle_parameters, stored_settings
from zerocode.errors import InputError
from zerocode.experiments.methods import METHODS, SINGLE_FLIP, methods_for
from zerocode.problem.families.base import Family
from zerocode.problem.families.registry import family_named, family_of
from zerocode.problem.layouts import OPEN_FOR_A_LINK, layouts
from zerocode.problem.masks import allowed_actions
from zerocode.problem.requirements import DEFAULT_FAMILY
from zerocode.problem.spec import Spec
from zerocode.search.plan import DEFAULT_METHOD, OWN_SETTINGS, Plan
from zerocode.search.rival_code import StoredCode
from zerocode.search.training import NAMED_STARTS, Training, training_settings
from zerocode.settings import unknown_key
from zerocode.simulation.comparison import DEFAULT_FER
from zerocode.simulation.link import NOISE_AXES

SETTINGS = (*Spec.model_fields, *Training.model_fields, *OWN_SETTINGS)
_READ_BY_EVERY_METHOD = ("frame_errors", "importance", "polish", "warm_start")


def parse_plan(given: Mapping[str, Any], prefers_planner: bool = True) -> Plan:
    """From one mapping that mixes the fields of Spec and Training with the plan's own."""
    for name in given:
        if name not in SETTINGS:
            raise InputError(unknown_key(name, list(SETTINGS)))
    family = family_named(given.get("family", DEFAULT_FAMILY))
    values = _with_methods_defaults(_with_rival_loaded(_with_start_loaded(dict(given), family), family), family)

    def those_of(names: Any) -> dict[str, Any]:
        return {name: values[name] for name in names if name in values}

    left_open, fields = _left_open(values, family), those_of(Spec.model_fields)
    if "lift" in left_open and fields.get("fer") and fields.get("structure") == "dual-diagonal":
        fields["structure"] = "staircase"  # the same without a lift, and whatever lift the search chooses
    spec = layouts(fields, left_open)[0] if left_open else Spec(**fields)
    if values.get("beat"):
        _check_same_size(values["beat"].code(), spec)
    training = training_settings(values.get("preset", "default"), **those_of(Training.model_fields))
    is_open = prefers_planner and "policy" not in values
    if is_open and _is_for_the_planner(training, values.get("method", DEFAULT_METHOD), family):
        training = training_settings(policy="planner", **those_of(Training.model_fields))
    own = those_of(OWN_SETTINGS) | {"start": _actions_of_start(values.get("start"), spec)}
    return Plan(spec=spec, training=training, left_open=left_open, **own)


def check_plan(plan: Plan) -> None:
    """Refuse, before anything is written, a plan whose files are faulty or whose method cannot serve it."""
    method, training, family = METHODS[plan.method], plan.training, family_of(plan.spec)
    if plan.start and not method.takes_start:
        others = ", ".join(name for name, each in METHODS.items() if each.takes_start)
        raise InputError(f"method {method.name} builds from nothing; leave out start, or use {others}")
    if plan.degrees is not None and not method.takes_degrees:
        others = ", ".join(name for name, each in METHODS.items() if each.takes_degrees)
        raise InputError(f"method {method.name} chooses its own degrees; use {others}, or min_degree and max_degree")
    if not method.uses_policy and (plan.left_open or training.warm_start != "none"):
        raise InputError(
            f"method {method.name} uses no trained policy, which warm_start and lift auto need; leave them out"
        )
    if training.policy == "planner" and family.scorer != "edges":
        raise InputError(f"the planner builds matrices, not {family.noun}; leave out policy")
    method.check(plan)
    allowed_actions(family.start(), family.masks())  # a user's rule shows its faults only when it runs
    usual = training.warm_start == "general" and training.fits_a_general_policy and family.has_general_policy
    if training.warm_start != "none" and not usual:  # loading a policy takes seconds
        from zerocode.learning.policy import starting_policy

        starting_policy(plan.spec, training)


def idle_settings(plan: Plan, given: Collection[str]) -> Iterator[str]:
    """A warning for each of the `given` settings that has no effect on this plan."""
    spec, method = plan.spec, METHODS[plan.method]
    yield from idle_parameters([spec], given)
    yield from look_alike_warnings(spec.crc)
    if "circulants" in given and spec.lift == 1 and "lift" not in plan.left_open:
        yield "--circulants has no effect without blocks; leave it out, or add --lift"
    for axis in NOISE_AXES if spec.fer else ():
        if axis in given:
            yield f"--{axis} has no effect with --fer, as the search finds its own design point; leave it out"
    if "girth" in given and spec.girth == 4:
        yield "--girth has no effect at 4, as no cycle is shorter; use 6 to forbid 4-cycles"
    if "importance" in given and spec.channel != "awgn":
        yield f"--importance has no effect on channel {spec.channel}, as it shifts Gaussian noise; leave it out"
    for name in ("gamma", "gae_lambda") if plan.training.policy == "planner" else ():
        if name in given:
            yield f"{name} has no effect on the planner, which has one reward an episode; leave it out, or set policy"
    if not (method.needs_ray or method.uses_policy):
        for name in given:
            if name in Training.model_fields and name not in _READ_BY_EVERY_METHOD:
                yield f"--{name} has no effect on method {method.name}; leave it out, or use --method {DEFAULT_METHOD}"


def _is_for_the_planner(training: Training, method: str, family: type[Family]) -> bool:
    """It is the default wherever it can serve. A stored policy as the warm start keeps its own network."""
    if (training.policy, training.returns, family.scorer) != ("scorer", "relative", "edges"):
        return False
    if not METHODS[method].uses_policy or training.warm_start in NAMED_STARTS:
        return METHODS[method].uses_policy
    from zerocode.learning.policy import Policy

    return Policy.load(Path(training.warm_start)).training.policy == "planner"


def _with_start_loaded(values: dict[str, Any], family: type[Family]) -> dict[str, Any]:
    """A starting matrix gives the size and its stored settings. By default, flips and local search improve it."""
    start = values.get("start")
    if start is None or (isinstance(start, tuple) and all(isinstance(each, int) for each in start)):
        return values  # a stored run has its start as actions
    if not family.takes_start:
        raise InputError(f"a {family.name} design takes no start; leave it out")
    code = copy(_with_the_designs_crc(load_code(start), values))
    code.mother = None  # its own matrix is what gets improved
    if type(code) is not family.code_class:
        raise InputError(f"the start {code.name} is {code.noun}, not {family.code_class.noun}; leave it out")
    has_target = any(name in values for name in ("fer", "beat", "objective", "count", *NOISE_AXES))
    target = () if has_target else ("fer",) if "fer" in code.designed_for else ("ebn0", "count")
    values = _stored_with(code, values, family, target) | values
    is_link = values.get("fer") or values.get("beat")
    implied: dict[str, Any] = {"n": code.n - len(code.punctured) * bool(is_link), "k": code.n - code.m - code.crc}
    implied |= {"crc": code.check.name} if code.check else {}
    implied |= {"punctured": code.punctured} if code.punctured else {}
    improving = {} if "method" in values else {"method": SINGLE_FLIP.name, "polish": True}
    return implied | improving | values | {"start": code}


def _with_methods_defaults(values: dict[str, Any], family: type[Family]) -> dict[str, Any]:
    name, offered = values.get("method", DEFAULT_METHOD), methods_for(family)
    if name not in offered:
        raise InputError(f"there is no method {name!r} for {family.name} codes; use {', '.join(offered)}")
    method = METHODS[name]
    cold_start = {} if family.has_general_policy else {"warm_start": "none"}
    network = method.network if values.get("preset", "default") == "default" else {}
    return {**cold_start, **method.defaults, **network, **values}


def _with_rival_loaded(values: dict[str, Any], family: type[Family]) -> dict[str, Any]:
    """The code to beat gives the size, the edge budget, and any decoder, channel and target FER stored with it."""
    if (given := values.get("beat")) is None:
        return values
    code = given.code() if isinstance(given, StoredCode) else copy(_with_the_designs_crc(load_code(given), values))
    if not isinstance(given, StoredCode) and _punctures_the_rival(values, code):
        code = with_punctured(code, values.pop("punctured"))
    if not code.k:
        raise InputError(f"{code.name} has rank n, so it carries no message; give another code to beat")
    implied: dict[str, Any] = {"n": code.n - len(code.punctured), "k": code.k}
    if code.decoded_on_its_graph and "max_edges" in family.own_settings():
        implied["max_edges"] = code.edges
    if code.check and type(code) is family.code_class:
        implied["crc"] = code.check.name
    fer = values.get("fer") or code.designed_for.get("fer", DEFAULT_FER)
    return implied | _stored_with(code, values, family) | values | {"beat": StoredCode.of(code), "fer": fer}


def _stored_with(
    code: Code, values: dict[str, Any], family: type[Family], more: Collection[str] = ()
) -> dict[str, Any]:
    """Return the decoder and the channel that a design takes from a code. It finds its own scale or offset."""
    decoder = set(DECODER_KEYS) - {"scale", "offset"} if type(code) is family.code_class else set()
    channel = () if values.get("crossover") else CHANNEL_KEYS
    return {name: value for name, value in stored_settings(code, values).items() if name in {*decoder, *channel, *more}}


def _punctures_the_rival(values: dict[str, Any], rival: Code) -> bool:
    """As in `compare`, since an alist cannot say so. If n shows that the rival is sent whole, it is the design's."""
    is_given = values.get("punctured") not in (None, "auto") and bool(punctured_columns(values["punctured"], rival.n))
    return is_given and rival.decoded_on_its_graph and not rival.punctured and str(values.get("n")) != str(rival.n)


def _with_the_designs_crc(code: Code, values: dict[str, Any]) -> Code:
    """A matrix takes it, unless it has its own."""
    takes_it = values.get("crc") and code.decoded_on_its_graph and not code.crc
    return load_code(code, crc=values["crc"]) if takes_it else code


def _check_same_size(rival: Code, spec: Spec) -> None:
    if (sent := rival.n - len(rival.punctured), rival.k) != (spec.sent, spec.k):
        raise InputError(
            f"{rival.name} sends {sent} bits for k = {rival.k}, so it is no rival of a ({spec.sent},{spec.k}) code; "
            "leave out n and k"
        )


def _left_open(values: dict[str, Any], family: type[Family]) -> tuple[str, ...]:
    """The settings given as "auto". For a link and a method with a policy, also those that are not given."""
    is_link, has_structure = values.get("fer") is not None, "lift" in family.own_settings()
    asked = [name for name in (OPEN_FOR_A_LINK if is_link else ["lift"]) if values.get(name) == "auto"]
    if asked and not has_structure:
        raise InputError(f"{asked[0]} does not apply to {family.noun}; leave it out")
    is_like_5g = str(values.get("structure")).startswith("5g")
    if "lift" in asked and (values.get("template") or (is_like_5g and not is_link)):
        raise InputError("a template or a 5G structure is made for one lift; give that lift, not auto")
    is_chosen = is_link and has_structure and METHODS[values.get("method", DEFAULT_METHOD)].uses_policy
    unset = [name for name in OPEN_FOR_A_LINK if name not in values] if is_chosen and not values.get("template") else []
    return tuple(name for name in OPEN_FOR_A_LINK if name in asked or name in unset)


def _actions_of_start(start: Any, spec: Spec) -> Any:
    if not isinstance(start, Code):
        return start or ()
    for violation in family_of(spec).violations(start):
        raise InputError(f"the start {start.name} has {violation}; give another, or relax the constraint")
    return family_of(spec).draft_of(start).actions
