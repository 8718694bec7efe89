"""The result of a design in words, for the terminal and for its page."""

from zerocode.search.library import Library


def facts_of(library: Library) -> dict[str, str]:
    """Return the figures of the best code under their headings. With a reference code, the gain comes last."""
    best, report = library.best, library.verdict
    required = f"Eb/N0 = {best.required.describe()}" if best.required.interval else best.required.describe()
    if report is None:
        return {
            "BER": f"{best.point.describe('ber')} at Eb/N0 = {library.spec.ebn0_db:.3g} dB, 95% interval, fresh noise",
            "FER": best.point.describe("fer"),
            best.required.target.describe(): required,
            **({"Stages": library.describe_stages()} if library.stages else {}),
        }
    spec, target = library.spec, best.required.target
    facts = {"Requires": f"{required} for {target.describe()}, 95% interval, fresh noise"}
    if best.required.ebn0_db is None:
        facts["Requires"] = f"{target.describe()} was not reached"
    point = best.point if best.required.ebn0_db is None else best.point.with_optional_rates_at(target.value)
    if point.rejected is not None:
        facts["Rejected"] = f"{point.describe('rejected')} of the frames there fail a check, so a receiver drops them"
    if point.undetected is not None:
        facts["Undetected"] = f"{point.describe('undetected')} of the frames are wrong and pass the CRC"
    if (bound_db := spec.channel.channel_type.bound_db(spec.structure.transmitted, spec.k, target.value)) is not None:
        facts["Bound"] = f"{bound_db:.2f} dB, by the normal approximation"
    if report.spectrum:
        weight, count = min(report.spectrum.items())
        facts["Distance"] = f"minimum distance ≤ {weight} ({count} codeword{'' if count == 1 else 's'} found)"
    if report.floor:
        facts["Floor"] = _describe_floor(library)
    return facts | {"Gain": describe_gain(library)}


def describe_gain(library: Library) -> str:
    """Return the gain over the reference code, and say so if there is none or if the comparison is not fair."""
    reference, edges = library.reference, library.best.code.edges
    if not reference:
        return "5G has no code of this size; name a reference code with --beat"
    if library.lead_db is None or library.lead_interval is None:
        return f"not known, as a code did not reach the target; for {reference.name}: {reference.required.describe()}"
    low, high = library.lead_interval
    text = f"{library.lead_db:.2f} dB ({low:.2f} to {high:.2f}) over {reference.name}"
    text += f", which requires {reference.required.describe()}"
    if reference.edges:
        text += f" with {reference.edges} edges"
    text += "".join(f" and its own best {name}, {value:g}" for name, value in reference.tuned.items())
    if low <= 0:
        text = f"nothing better was found: {text}; search for longer"
    if reference.convention != library.best.measured_spec.link.replace(**reference.tuned).describe():
        return f"{text}. It is no fair gain, as that code has another decoder: {reference.convention}"
    if reference.edges and edges > reference.edges and low > 0:
        return f"{text}. Ours has {edges} edges; for a fair gain add --max-edges {reference.edges}"
    return text


def _describe_floor(library: Library) -> str:
    assert library.verdict
    floor, error_events = library.verdict.floor, library.verdict.error_events
    points = [f"{point.describe('fer')}{'*' if point.warning else ''} at {point.ebn0_db:.2f} dB" for point in floor]
    doubt = "* marks a doubtful estimate" if any(point.warning for point in floor) else ""
    return "; ".join(filter(None, [f"FER {', '.join(points)}", error_events, doubt]))
