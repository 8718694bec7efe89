"""The waterfalls of each run's best code and of the reference codes, with one figure for each size and convention."""

from collections.abc import Sequence
from dataclasses import replace

from zerocode.codes.code import Code
from zerocode.codes.files import load_code
from zerocode.errors import warn
from zerocode.problem.spec import Spec
from zerocode.report.lengths import length_sections
from zerocode.report.pages import Section
from zerocode.report.waterfall import Curve, target_waterfall, waterfall
from zerocode.runs.results import Result, comparable_libraries, references_of
from zerocode.search.library import Library
from zerocode.simulation.curve import curve_jobs, measure
from zerocode.simulation.estimator import Job
from zerocode.simulation.tuning import tuned_interleaver, tuned_value
from zerocode.workers.base import InProcess

_CCSDS_SIZES = ((128, 64), (256, 128), (512, 256))
# A point of a reference curve takes a fraction of a second, and the curve ends where that gives too few errors.
_REFERENCE_BITS, _REFERENCE_ERRORS, _FEWEST_ERRORS = 10**8, 200, 50
_TUNING_SECONDS = 0.3  # for a reference code's own best scale or offset


def waterfall_sections(results: Sequence[Result], references: Sequence[Code] = ()) -> list[Section]:
    """Return the sections. A reference code goes with the runs of its size, or with all if none has its size."""
    groups = comparable_libraries(results)
    sizes = {key[:2] for key in groups}
    sections = []
    for (n, k, convention), runs in groups.items():
        spec, first = runs[0][0].record.spec, runs[0][1]
        sections += [section for run, library in runs for section in length_sections(run.record.name, library)]
        if spec.budget.is_set and references:
            warn("under a processor's budget, each reference code needs its own decoder; use zerocode tune-decoder")
        if first.verdict and (spec.budget.is_set or not references):
            sections.append(_with_stored_references(runs, convention))
            continue
        codes = [code for code in references if (code.n, code.k) == (n, k) or (code.n, code.k) not in sizes]
        if (n, k) in _CCSDS_SIZES:
            codes.append(load_code(f"ccsds-{n}"))
        curves = [Curve(run.record.name, library.best.curve) for run, library in runs]
        if spec.channel.model.is_users_code:
            if references:
                warn("a report never executes a run's own channel, so it has no reference curves; use zerocode compare")
            codes = []
        curves += [
            _simulated(code, spec, first) for code in dict.fromkeys(codes) if type(code) is spec.family.code_class
        ]
        section = waterfall(curves, spec.channel.model, convention, size=spec.structure.size)
        sections.append(replace(section, title=f"Error rates of the best ({n},{k}) codes"))
    return sections


def _with_stored_references(runs: Sequence[tuple[Result, Library]], convention: str) -> Section:
    """Return the FER of designs for one target, with their error floors and the reference codes that they measured."""
    spec, curves = runs[0][1].spec, []
    for run, library in runs:
        floor, spectrum = (library.verdict.floor, library.verdict.spectrum) if library.verdict else ((), {})
        curves.append(Curve(run.record.name, (*library.best.curve, *floor), spectrum=spectrum))
    curves += [
        Curve(each.name, each.curve, is_reference=True) for each in references_of(library for _, library in runs)
    ]
    sized = [(curve, spec.structure.size) for curve in curves]
    title = f"Frame error rates of the best ({spec.n},{spec.k}) codes"
    return target_waterfall(title, sized, spec.channel.model, [spec.objective.target.value], convention)


def _simulated(code: Code, spec: Spec, library: Library) -> Curve:
    """Return a reference code's curve under the run's decoder, with its own best settings where they were open."""
    at_design_snr = Job(code, spec.link, code.k, library.spec.ebn0_db, (0,), 1, 1, _TUNING_SECONDS)
    link = spec.link.replace(**tuned_interleaver(at_design_snr, InProcess()))
    link = link.replace(**tuned_value(replace(at_design_snr, link=link), spec.objective.kind))
    points, max_frames = [], _REFERENCE_BITS // code.n
    for ebn0_db in sorted({round(point.ebn0_db or 0) for point in (library.best.point, *library.best.curve)}):
        (job,) = curve_jobs(code, ebn0_db, frame_errors=_REFERENCE_ERRORS, max_frames=max_frames, **dict(link))
        points.append(measure(job, InProcess()))
        if points[-1].frame_errors < _FEWEST_ERRORS:
            break
    return Curve(f"{code.name} ({code.n - len(code.punctured)},{code.k})", points, is_reference=True)
