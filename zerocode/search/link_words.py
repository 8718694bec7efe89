"""A link design's result in words, for the terminal and for its page."""

from zerocode.problem.spec import Spec
from zerocode.search.library import Library
from zerocode.simulation.bounds import bound_db
from zerocode.simulation.needed import describe_needed, describe_target


def convention_of(spec: Spec) -> str:
    """With a target FER, punctured columns are part of the design."""
    return spec.describe_shared() if spec.fer else spec.describe()


def link_facts(library: Library) -> dict[str, str]:
    """By their headings. The lead comes last."""
    spec, best, verdict = library.spec, library.best, library.verdict
    if not (spec.fer and verdict):
        return {}
    needed = describe_needed(best.required_ebn0_db, best.required_interval)
    facts = {"Needs": f"Eb/N0 = {needed} for FER {describe_target(spec.fer)}, 95% interval, fresh noise"}
    point = best.point if best.required_ebn0_db is None else best.point.with_optional_rates_at(spec.fer)
    if point.rejected is not None:
        facts["Rejected"] = f"{point.describe('rejected')} of the frames there fail a check, so a receiver drops them"
    if point.undetected is not None:
        facts["Undetected"] = f"{point.describe('undetected')} of the frames are wrong and pass the CRC"
    if spec.channel == "awgn" and (bound := bound_db(spec.sent, spec.k, spec.fer)) is not None:
        facts["Bound"] = f"{bound:.2f} dB, by the normal approximation"
    for weight in list(verdict.weights)[:1]:
        facts["Distance"] = f"the lightest codewords found send {weight} ones; {verdict.weights[weight]} were met"
    if verdict.floor:
        points = [
            f"{point.describe('fer')}{'*' * bool(point.warning)} at {point.ebn0_db:.2f} dB" for point in verdict.floor
        ]
        doubt = "; * marks a doubtful estimate" * any(point.warning for point in verdict.floor)
        facts["Floor"] = "; ".join(filter(None, [f"FER {', '.join(points)}", verdict.culprits])) + doubt
    return facts | {"Lead": describe_lead(library)}


def describe_lead(library: Library) -> str:
    spec, rival, edges = library.spec, library.verdict and library.verdict.rival, library.best.code.edges
    if not rival:
        return "5G has no code of this size; name a rival with --beat"
    needs = describe_needed(rival.required_ebn0_db, rival.required_interval)
    which = f"{rival.name}, which needs {needs}" + (f" with {rival.edges} edges" if rival.edges else "")
    which += "".join(f" and its own best {name}, {value:g}" for name, value in rival.tuned.items())
    if library.lead_db is None or library.lead_interval is None:
        return f"not known, as a code did not reach the target; the rival is {rival.name}: {needs}"
    low, high = library.lead_interval
    text = f"{library.lead_db:.2f} dB ({low:.2f} to {high:.2f}) over {which}"
    if low <= 0:
        text = f"nothing better was found: {text}; search for longer"
    if rival.convention != convention_of(spec.model_copy(update=rival.tuned)):
        return f"{text}. It is no fair lead, as that code has another decoder: {rival.convention}"
    if rival.edges and edges > rival.edges and low > 0:
        return f"{text}. Ours has {edges} edges; for a fair lead add --max-edges {rival.edges}"
    return text
