"""The best code of each run, and reference codes under the same decoder, in one waterfall a convention."""

from collections.abc import Sequence
from dataclasses import replace

from zerocode.codes.code import Code
from zerocode.codes.files import load_code
from zerocode.experiments.results import Result, comparable_libraries
from zerocode.problem.families.registry import family_of
from zerocode.problem.spec import Spec
from zerocode.report.link import link_waterfall
from zerocode.report.style import Section
from zerocode.report.waterfall import Curve, waterfall
from zerocode.search.library import Library
from zerocode.simulation.curve import measure, plan_curve
from zerocode.simulation.estimator import Job
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.tuning import best_value
from zerocode.workers.base import InProcess

_CCSDS_SIZES = ((128, 64), (256, 128), (512, 256))
_REFERENCE_BITS = 10**8  # a point: a fraction of a second
_TUNING_SECONDS = 0.3


def waterfall_sections(results: Sequence[Result], references: Sequence[Code] = ()) -> list[Section]:
    groups = comparable_libraries(results)
    sizes = {key[:2] for key in groups}
    sections = []
    for (n, k, convention), runs in groups.items():
        first = runs[0][1]
        if first.spec.fer and not references:
            sections.append(link_waterfall([(run.record.name, library) for run, library in runs], convention))
            continue
        # A reference goes with the runs of its size, or with all when none has it.
        rivals = [code for code in references if (code.n, code.k) == (n, k) or (code.n, code.k) not in sizes]
        rivals += [load_code(f"ccsds-{n}")] if (n, k) in _CCSDS_SIZES else []
        rivals = [code for code in rivals if type(code) is family_of(first.spec).code_class]
        curves = [Curve(run.record.name, library.best.curve) for run, library in runs]
        curves += [_reference(code, runs[0][0].record.spec, first) for code in dict.fromkeys(rivals)]
        section = waterfall(curves, first.spec.channel, convention, size=(first.spec.sent, k))
        sections.append(replace(section, title=f"Error rates of the best ({n},{k}) codes"))
    return sections


def _reference(code: Code, spec: Spec, library: Library) -> Curve:
    """Under the library's decoder, with the code's own best scale or offset where the runs have theirs."""
    link = LinkSettings(**spec.keywords(), punctured=code.punctured)
    at_design_point = Job(code, link, code.k, library.spec.ebn0_db, (0,), 1, 1, _TUNING_SECONDS)
    link = link.replace(**best_value(at_design_point, spec.objective))
    points = []
    for level in sorted({round(point.ebn0_db or 0) for point in (library.best.point, *library.best.curve)}):
        (job,) = plan_curve(code, level, frame_errors=200, max_frames=_REFERENCE_BITS // code.n, **dict(link))
        points.append(measure(job, InProcess()))
        if points[-1].frame_errors < 50:
            break
    return Curve(f"{code.name} ({code.n - len(code.punctured)},{code.k})", points, is_reference=True)
