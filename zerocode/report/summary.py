"""The result of a design in words, for the terminal and for its page."""

from zerocode.channels.axes import DECIBELS
from zerocode.decoding.decoder import false_alarm_rate
from zerocode.firmware.cost import Cost
from zerocode.problem.spec import Spec
from zerocode.report.decoders import describe_cost, describe_noise
from zerocode.report.lengths import facts_by_length
from zerocode.search.library import Entry, Library
from zerocode.settings import joined
from zerocode.simulation.diversity import diversity
from zerocode.simulation.estimator import Job

_LEAST_BOUND = 1e-12  # No bound is computed or holds precisely below this FER.


def facts_of(library: Library) -> dict[str, str]:
    """Return the figures of the best code under their headings. With a reference code, the gain comes last."""
    spec, best, report, axis = library.spec, library.best, library.verdict, library.spec.axis
    required = f"{axis.noun} = " * bool(best.required.interval) + best.required.describe(axis)
    on_blocks = {"Diversity": _describe_diversity(best)} if spec.structure.layout.blocks > 1 else {}
    if report is None:
        level = f"{axis.noun} = {axis.describe_level(spec.ebn0_db)}"
        return {
            "BER": f"{best.point.describe('ber')} at {level}, 95% interval, fresh noise",
            "FER": best.point.describe("fer"),
            **_bound_at_design_snr(spec),
            best.required.target.describe(): required,
            **_receiver_facts(best),
            **on_blocks,
            **({"Stages": library.describe_stages()} if library.stages else {}),
        }
    target, heading = best.required.target, axis.verb.capitalize()
    facts = {heading: f"{required} for {target.describe()}, 95% interval, fresh noise"}
    if best.required.ebn0_db is None:
        facts[heading] = f"{target.describe()} was not reached"
    point = best.point if best.required.ebn0_db is None else best.point.with_optional_rates_at(target.value)
    if point.rejected is not None:
        facts["Rejected"] = f"{point.describe('rejected')} of the frames there fail a check, so a receiver drops them"
    if point.undetected is not None:
        facts["Undetected"] = f"{point.describe('undetected')} of the frames are wrong and pass the CRC"
    facts |= _receiver_facts(best)
    if spec.bound_db is not None:
        facts["Bound"] = f"{axis.describe(spec.bound_db)}, by {spec.channel.model.bound_name}"
    facts |= on_blocks
    if report.spectrum:
        weight, count = min(report.spectrum.items())
        facts["Distance"] = f"minimum distance ≤ {weight} ({count} codeword{'' if count == 1 else 's'} found)"
    if report.floor:
        facts["Floor"] = _describe_floor(library)
    if library.by_length:
        del facts[heading]
        facts = {"Target": f"{target.describe()}; 95% intervals, fresh noise", **facts_by_length(library)} | {
            name: f"at {spec.n} bits, {text}" for name, text in facts.items()
        }
    return facts | {"Gain": describe_gain(library)}


def describe_gain(library: Library) -> str:
    """Return the gain over the reference code, and say so if there is none or if the comparison is not fair."""
    reference, edges, axis = library.reference, library.best.code.edges, library.spec.axis
    if not reference:
        return "5G has no code of this size; name a reference code with --beat"
    if library.lead_db is None or library.lead_interval is None:
        return (
            f"not known, as a code did not reach the target; for {reference.name}: {reference.required.describe(axis)}"
        )
    if library.by_length:
        return _describe_mean_gain(library, library.lead_db, library.lead_interval)
    low, _ = library.lead_interval
    text = axis.describe_gain(library.best.required_ebn0_db or 0, library.lead_db, library.lead_interval)
    text += f" over {reference.name}, which {axis.verb} {reference.required.describe(axis)}"
    if reference.edges:
        text += f" with {reference.edges} edges"
    text += "".join(f" and its own best {name}, {value}" for name, value in reference.tuned.items())
    if low <= 0:
        text = f"nothing better was found: {text}; search for longer"
    if reference.cost:
        return f"{text}. {_describe_tuned_reference(library.spec, reference.convention, reference.cost)}"
    if reference.convention != library.best.measured_spec.link.replace(**reference.tuned).describe():
        return f"{text}. It is no fair gain, as that code has another decoder: {reference.convention}"
    if reference.edges and edges > reference.edges and low > 0:
        return f"{text}. Ours has {edges} edges; for a fair gain add --max-edges {reference.edges}"
    return text


def _describe_mean_gain(library: Library, gain_db: float, interval: tuple[float, float]) -> str:
    """Return the gain of a rate-compatible code, and name each length at which it has none or more edges."""
    assert library.reference
    designed = {point.transmitted for point in library.spec.points}
    measured = [each for each in library.by_length if each.length >= min(designed)]
    text = f"{DECIBELS.describe_gain(0, gain_db, interval)} over {library.reference.name} and its shorter lengths, "
    text += f"as the mean at {joined(map(str, sorted(designed)))} bits"
    if behind := [str(each.length) for each in measured if each.gain and each.gain[1][1] < 0]:
        text += f". It is behind at {joined(behind)} bits; search for longer"
    own = [each for each in measured if each.length in designed]
    if denser := [str(each.length) for each in own if each.reference and each.ours.edges > each.reference.edges]:
        text += f". Ours has more edges at {joined(denser)} bits"
    return text


def _describe_tuned_reference(spec: Spec, convention: str, cost: Cost) -> str:
    decoder = f"It has its own tuned decoder: {convention}"
    if spec.budget.admits(cost[:2]):
        return decoder
    return f"{decoder}. That is over the budget, with {cost.instructions:,} instructions and {cost.ram:,} bytes of RAM"


def _receiver_facts(best: Entry) -> dict[str, str]:
    """Return what its retries gain, its false alarms, and for an LDPC link the cost of its exported decoder."""
    link, axis, facts = best.measured_spec.link, best.spec.axis, {}
    if best.without_retries:
        iterations = link.without_retries().iterations
        facts["No retries"] = f"{best.without_retries.describe(axis)} with {iterations} iterations in one run"
    facts["Noise"] = describe_noise(false_alarm_rate(best.code, link), link)
    if best.spec.objective.has_target_fer and best.code.decoded_on_its_graph:
        facts["Cost"] = f"{describe_cost(best.cost)}, on a Cortex-M4; instructions are not cycles"
    return facts


def _describe_floor(library: Library) -> str:
    assert library.verdict
    floor, error_events, axis = library.verdict.floor, library.verdict.error_events, library.spec.axis
    points = [
        f"{point.describe('fer')}{'*' if point.warning else ''} at {axis.describe(point.ebn0_db)}" for point in floor
    ]
    doubt = "* marks a doubtful estimate" if any(point.warning for point in floor) else ""
    return "; ".join(filter(None, [f"FER {', '.join(points)}", error_events, doubt]))


def _bound_at_design_snr(spec: Spec) -> dict[str, str]:
    """On AWGN the paper's design SNR lies so far past the bound that the approximation means nothing there."""
    channel = spec.channel.model
    fer = None if channel.has_gaussian_llrs else channel.bound_fer(spec.structure.size, spec.ebn0_db)
    if fer is None:
        return {}
    figure = f"{fer:.2e}" if fer >= _LEAST_BOUND else f"below {_LEAST_BOUND:g}"
    return {"Bound": f"FER {figure}, by {channel.bound_name}"}


def _describe_diversity(best: Entry) -> str:
    """Return the code's diversity on block fading, and what its rate allows if that is less than all blocks."""
    layout, size = best.spec.structure.layout, best.spec.structure.size
    blocks, most = layout.blocks, layout.largest_diversity(size)
    own = diversity(Job(best.code, best.spec.link, size.k, 0.0, (0,), 1, 1)) if layout.has_few_blocks else None
    parts = [f"{own} of {blocks} blocks"] if own else []
    if most < blocks:
        parts.append(
            f"at rate {size.rate:.3g} at most {most} is possible, and {blocks} needs a rate of 1/{blocks} or less"
        )
    return "; ".join(parts or [f"the rate allows all {blocks} blocks"])
