"""A design from start to end. `Pipeline.run` has the stages in their order, and each stage is a method below it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from zerocode.errors import InputError
from zerocode.evaluation import processor
from zerocode.evaluation.evaluator import SELECTION, Evaluator, Noise, Seed
from zerocode.harq.lengths import measure_each
from zerocode.problem.constraints.users_rule import rule_file
from zerocode.problem.design import Design
from zerocode.problem.families.registry import family_of
from zerocode.problem.masks import is_finished
from zerocode.problem.spec import Spec
from zerocode.receivers.receiver import Receiver
from zerocode.search import final_report, local_search, trade_off
from zerocode.search.base import Search
from zerocode.search.budget import Stage, Timetable
from zerocode.search.config import SearchConfig, reference_link, references_by_length, standard_reference
from zerocode.search.halving import SuccessiveHalving
from zerocode.search.library import Entry, Library
from zerocode.search.sampling import Sampler, first_evaluator, rules_of_thumb, sample_designs
from zerocode.search.shipping import first_with_distance, shippable
from zerocode.search.structures import candidate_specs, choose_structure
from zerocode.simulation.points import Point
from zerocode.workers.base import InProcess, Workers
from zerocode.workers.clock import Clock, Interrupted, interrupt

_LOCAL_SEARCH_FINALISTS = 8  # These are the two best chains of the last four rounds, or of more if they repeat.
_CANDIDATES_PER_EDGE_COUNT = 9  # Two rounds of successive halving choose among them.
_STAGE_FIGURES_SHARE = 0.3  # of the shortlist's time, for the figures that show what local search adds
_RESCUE_SHARE = 0.4  # of the local search's time, for finding it a start where the method found none
_DESCENT_SHARE = 0.8  # of the trade-off's time, before the best code of each edge count is selected
_HELD_SHARE = 0.2  # of the selection's time on a resume, for the few edge counts that have two codes
# The decoder for the search gets this share of the structure's time. Its main choices are clear within the seconds.
_FIRST_DECODER_SHARE, _MOST_FIRST_DECODER_SECONDS = 0.2, 15.0
_REFERENCE_SHARE = 0.2  # of the structure's time, for what the reference code requires at each of several lengths
_HURRIED_SECONDS = 1.0  # After an interrupt, each of the stages that cannot be left out gets this long.


@dataclass(frozen=True)
class Host:
    """What the pipeline needs of the run that it works for."""

    folder: Path
    start_search: Callable[[SearchConfig], Search]  # It starts the method, from its checkpoint if there is one.
    sampler: Sampler  # the general policy, or rules of thumb for a family that has none
    train: Callable[[Search], Iterator[None]]  # It yields after each update, until the budget for training is spent.
    save_config: Callable[[SearchConfig], None]
    earlier: Library | None = None  # the library that a resumed run has already written


class Pipeline:
    """The stages of one design, and the candidates that they hand on.

    Each list of designs is ranked best first. After an interrupt, the stages that improve designs are left out, and
    a library is made of those that are known.
    """

    def __init__(self, config: SearchConfig, host: Host, timetable: Timetable, workers: Workers) -> None:
        self._config, self._host, self._timetable, self._workers = config, host, timetable, workers
        self.search: Search | None = None
        self.library: Library | None = None
        self.is_interrupted = False
        self._candidates: list[Design] = []  # from the method, at every edge count
        self._finalists: list[Design] = []  # those that compete to be the best code
        self._sparser: list[Design] = []  # those that were made for the other edge counts
        self._growth: tuple[int, ...] = ()
        self._stage_figures: dict[str, Point] = {}
        self._earlier = _under_current_rule(host.earlier, config.spec) if host.earlier else []
        if not (config.relies_on_local_search or (host.folder / local_search.CHECKPOINT_NAME).exists()):
            timetable.drop_brief_local_search(workers.count / workers.callers)

    def run(self) -> Iterator[Stage]:
        """Yield each stage as it begins, and training again after each update. At the end, `library` is set."""
        try:
            if self._config.needs_preparing:
                yield Stage.STRUCTURE
                self._choose_structure()
            self.search = self._host.start_search(self._config)
            for _ in self._host.train(self.search):
                yield Stage.TRAINING
            yield Stage.ROLLOUTS
            self._roll_out(self.search)
            if self._timetable.searches_locally:
                yield Stage.LOCAL_SEARCH
                self._search_locally(self.search)
            if self._config.lists_sparser_codes:
                yield Stage.TRADE_OFF
                self._trade_off()
            yield Stage.SELECTION
            designs, reference = self._select(), self._reference()
            if self._config.spec.budget.is_set:
                yield Stage.DECODERS
                designs, reference = self._tune_decoders(designs, reference)
            yield Stage.FINAL_REPORT
            self.library = self._measure(designs, reference)
        except Interrupted:
            self._finish_in_a_hurry()

    def _choose_structure(self) -> None:
        """Choose the structure that was left open, and find the first design SNR and the first open value.

        Under a processor's budget, also choose the decoder with which the search goes on.
        """
        config, seed = self._config, (self._config.seed,)
        with self._stage(Stage.STRUCTURE) as (workers, whole_stage):
            leaders: list[Design] = []
            if config.spec.structure.is_rate_compatible:
                config = config.replace(spec=self._with_offsets(workers, whole_stage.remaining * _REFERENCE_SHARE))
            clock = whole_stage.part(1 - _FIRST_DECODER_SHARE) if config.spec.budget.is_set else whole_stage
            if config.left_open:
                sampler, polishes = self._host.sampler, config.training.polish
                evaluator, leaders = choose_structure(self._structures(), sampler, seed, workers, clock, polishes)
            elif config.start_draft:
                start, evaluator = config.spec.design(config.start_draft), Evaluator(config.spec, SELECTION)
                evaluator = evaluator.at_first_guess().tuned_to(start, seed).at_target(start, seed)
            else:
                evaluator = first_evaluator(config.spec, self._host.sampler, seed, clock)
            if config.spec.budget.is_set:
                early = leaders or sample_designs(evaluator, [config.spec], self._host.sampler, seed, workers, Clock(0))
                seconds = min(whole_stage.remaining, _MOST_FIRST_DECODER_SECONDS)
                evaluator = self._with_tuned_decoder(evaluator, early[0], seconds) if early else evaluator
        self._config = config.prepared(evaluator, leaders)
        self._host.save_config(self._config)

    def _with_offsets(self, workers: Workers, seconds: float) -> Spec:
        """Return the spec with its operating points as far apart as the Eb/N0 that the reference code requires."""
        spec, seed = self._config.spec, (self._config.seed, Noise.DESIGN_SNR)
        if not (references := self._references(self._reference())):
            return spec
        found = measure_each(references, spec.objective.target, seed, workers, seconds)
        levels = [each.required.ebn0_db for each in found if each.required.ebn0_db is not None]
        offsets_db = [round(level - levels[-1], 3) for level in levels] if len(levels) == len(found) else []
        return spec.with_parts(objective=spec.objective.replace(offsets_db=offsets_db))

    def _with_tuned_decoder(self, evaluator: Evaluator, design: Design, seconds: float) -> Evaluator:
        spec, seed = evaluator.spec, (self._config.seed, Noise.DECODERS)
        decoder = processor.decoder_for_the_search(spec, self._config.fixed_decoder, design, seed, seconds)
        return replace(evaluator, spec=spec.with_parts(decoder=decoder)).at_target(
            replace(design, decoder=decoder), seed
        )

    def _roll_out(self, search: Search) -> None:
        """Gather the method's best matrices at every edge count. For a policy, that takes rollouts."""
        with self._stage(Stage.ROLLOUTS) as (workers, clock):
            matrices, self._growth = search.conclude(self._seed, workers, clock)
            self._take_candidates(search, list(map(search.spec.design, matrices)))
        if not self._candidates and not self._finalists and self._config.training.polish:
            # Under tight masks every episode may be a dead end, while rules of thumb still find a start.
            self._timetable.searches_locally = True
            with self._stage(Stage.LOCAL_SEARCH) as (workers, clock):
                part = clock.part(_RESCUE_SHARE)
                rescued = sample_designs(search.evaluator, [search.spec], rules_of_thumb, self._seed, workers, part)
                self._take_candidates(search, rescued)
        if not self._candidates and not self._finalists:
            under = f" under {masks}" if (masks := search.family.describe()) else ""
            raise InputError(f"no valid code was found{under}; search for longer or relax the constraints")

    def _search_locally(self, search: Search) -> None:
        """Improve the best designs by local search, which saves a checkpoint after each round."""
        checkpoint = self._resumed_local_search(search) or self._new_local_search(search)
        self._stage_figures, earlier_finalists = checkpoint.stages, self._finalists

        with self._stage(Stage.LOCAL_SEARCH) as (workers, clock):
            if self._timetable.is_repeatable and checkpoint.seconds_left is not None:
                clock = Clock(checkpoint.seconds_left)

            def keep(state: local_search.State) -> None:
                self._evaluator = state.evaluator
                self._finalists = [*state.finalists[:_LOCAL_SEARCH_FINALISTS], checkpoint.start, *earlier_finalists]

            def save(state: local_search.State) -> None:
                keep(state)
                checkpoint._replace(state=state, seconds_left=clock.remaining).save(self._host.folder)
                self._host.save_config(self._config)  # which also records the time that has been spent

            keep(checkpoint.state)
            local_search.run(checkpoint.state, self._seed, workers, clock, save)

    def _trade_off(self) -> None:
        """Find a good code for each of the other edge counts."""
        config, evaluator, ranked = self._config, self._evaluator, [*self._finalists, *self._held(), *self._candidates]
        with self._stage(Stage.TRADE_OFF) as (workers, clock):
            if config.designs_each_edge_count:
                sampler = self._host.sampler if config.may_use_general_policy else rules_of_thumb
                best_edges, polishes = ranked[0].edges, self._timetable.searches_locally and config.training.polish
                self._sparser = trade_off.design_each_edge_count(
                    evaluator, self._structures(), best_edges, sampler, polishes, self._seed, workers, clock
                )
                return
            own = [design for design in ranked if design.structure == self._spec.structure]
            if config.training.polish:
                own[:0] = trade_off.descend(evaluator, own, self._seed, workers, clock.part(_DESCENT_SHARE))
            groups = trade_off.by_edge_count([*self._held(), *own])
            if config.spec.structure.is_rate_matched or config.spec.structure.min_distance:
                groups = trade_off.few_edge_counts(groups, ranked[0].edges)
            halving = SuccessiveHalving(evaluator, (*self._seed, Noise.TRADE_OFF), workers)
            self._sparser = halving.best_of_each([group[:_CANDIDATES_PER_EDGE_COUNT] for group in groups], clock)

    def _select(self) -> list[Design]:
        """Return the best design of all, and then one for each other edge count. Their column order is final."""
        evaluator, held = self._evaluator, self._held()
        fits = partial(processor.fits_budget, self._spec, self._config.fixed_decoder)
        for designs in (self._candidates, self._finalists, self._sparser):
            designs[:] = filter(fits, designs)
        if not (self._candidates or self._finalists or held):
            raise InputError(f"no code was found that fits {self._spec.budget.describe()}; raise the budget")
        with self._stage(Stage.SELECTION) as (workers, clock):
            if self._timetable.searches_locally:  # Then the finalists are known to beat the other candidates.
                evaluator, ranked = evaluator.using(SELECTION), [*self._finalists, *self._candidates[:1]]
            else:
                ranked = [*self._candidates[:1], *self._finalists, *self._candidates[1:]]
            halving = SuccessiveHalving(evaluator, self._seed, workers)
            others = shippable(self._sparser, workers)
            if self._config.designs_each_edge_count and held:  # A new code must beat the stored one of its edge count.
                others = halving.best_of_each(trade_off.by_edge_count([*others, *held]), clock.part(_HELD_SHARE))
            if evaluator.spec.structure.min_distance:
                field = first_with_distance([*ranked, *self._candidates], workers, may_fail=bool(held or others))
                field = field or others[:1]
            else:
                field = shippable(halving.affordable(ranked, clock), workers)
            if self._config.designs_each_edge_count:
                field += others[:1]  # The search's limit on the edges need not be the best number of them.
            best = halving.best_at_target(list(dict.fromkeys([*held[:1], *field])), clock)
        groups = trade_off.by_edge_count([best, *others, *held] if self._config.lists_sparser_codes else [best])
        return [best, *sorted((group[0] for group in groups[1:]), key=lambda design: -design.edges)]

    def _reference(self) -> Receiver | None:
        """Return the code to compare the best design with, and its decoder."""
        config = self._config
        code = config.beat.code() if config.beat else standard_reference(config.spec)
        return Receiver(code, reference_link(config.spec, code)) if code else None

    def _references(self, longest: Receiver | None) -> list[Receiver]:
        """Return the reference code at each length of a rate-compatible design, all with one decoder."""
        if not longest:
            return []
        codes = references_by_length(self._config.spec, longest.code if self._config.beat else None)
        return [*(longest._replace(code=code) for code in codes[:-1]), longest] if codes else []

    def _tune_decoders(self, designs: list[Design], reference: Receiver | None) -> tuple[list[Design], Receiver | None]:
        """Give each design and the reference code its own decoder for the processor's budget."""
        spec, fixed, seed = self._spec, self._config.fixed_decoder, (*self._seed, Noise.DECODERS)
        with self._stage(Stage.DECODERS) as (workers, clock):
            seconds = max(clock.remaining, _HURRIED_SECONDS)
            return processor.with_tuned_decoders(spec, fixed, designs, reference, seed, workers, seconds)

    def _measure(self, designs: Sequence[Design], reference: Receiver | None) -> Library:
        """Measure the selected designs on new noise, and the reference code beside the first, which is the best."""
        (best, *others), evaluator = designs, self._evaluator
        with self._stage(Stage.ENTRIES) as (workers, clock):
            entries = final_report.measure_entries(evaluator, others, self._seed, workers, clock)
        with self._stage(Stage.FINAL_REPORT) as (workers, clock):
            if best.structure.is_rate_compatible:
                references = self._references(reference)
                best_entry, report = final_report.measure_lengths(
                    evaluator, best, references, self._seed, workers, clock
                )
            else:
                best_entry, report = final_report.measure_best(evaluator, best, reference, self._seed, workers, clock)
        # A resumed run that had no time to measure an edge count again keeps the entry that it had.
        still_valid = {design.matrix for design in self._held()}
        earlier = [entry for entry in self._earlier if entry.matrix in still_valid and self._config.lists_sparser_codes]
        by_edges = {entry.code.edges: entry for entry in (*earlier, *entries, best_entry)}
        in_order = tuple(by_edges[edges] for edges in sorted(by_edges))
        same_structure = best.structure == self._spec.structure
        return Library(in_order, best_entry, self._growth if same_structure else (), self._stage_figures, report)

    def _finish_in_a_hurry(self) -> None:
        """Make a library of what is known. The workers may still be busy, so this process does it alone."""
        self.is_interrupted = True
        interrupt.clear()
        if self.search is None:
            return  # Nothing is known yet, and a resume starts the stage anew.
        if not self._candidates:
            matrices = self.search.candidates.drafts()
            if not matrices:
                matrices, _ = self.search.conclude(self._seed, InProcess(), Clock(_HURRIED_SECONDS))
            self._take_candidates(self.search, list(map(self.search.spec.design, matrices)))
        if self._candidates or self._finalists:
            own = [group[0] for group in trade_off.by_edge_count(self._candidates)]
            self._sparser = self._sparser or ([] if self._config.spec.structure.is_rate_matched else own)
            selected = self._select(), self._reference()
            self.library = self._measure(*self._tune_decoders(*selected) if self._spec.budget.is_set else selected)

    def _take_candidates(self, search: Search, designs: list[Design]) -> None:
        """Take over the method's designs and its evaluator, and add the best designs of the structure search."""
        config = self._config
        self._candidates, self._finalists = (
            [replace(design, structure=config.unrestricted(design.structure)) for design in some]
            for some in (designs, config.structure_leaders() if config.may_use_general_policy else [])
        )
        self._evaluator = search.evaluator
        if leaders := designs[:1] or self._finalists[:1]:
            self._evaluator = search.evaluator.tuned_to(leaders[0], self._seed).at_target(leaders[0], self._seed)

    def _resumed_local_search(self, search: Search) -> local_search.Checkpoint | None:
        """Return the stored local search if it follows this very training. An older one only hands on its best."""
        stored = local_search.Checkpoint.find(self._host.folder, self._spec)
        if not stored or not all(search.candidates.admits(design.matrix) for design in stored.state.chains):
            return None
        if (stored.updates, stored.is_timed) == (len(search.history), not self._timetable.is_repeatable):
            return stored
        self._finalists = [*stored.state.chains[:1], *self._finalists]
        return None

    def _new_local_search(self, search: Search) -> local_search.Checkpoint:
        spec, seed = self._spec, self._seed
        known = [*self._held()[:1], *self._finalists]
        known = [design for design in known if design.structure == spec.structure]
        with self._stage(Stage.SHORTLIST) as (workers, clock):
            has_figures = not spec.objective.has_target_fer
            figure_seconds = clock.remaining * _STAGE_FIGURES_SHARE if has_figures else 0
            selecting = Clock(clock.remaining - figure_seconds)
            halving = SuccessiveHalving(self._evaluator, (*seed, Noise.LOCAL_SEARCH), workers)
            start = halving.best(halving.affordable(self._candidates or known, selecting), selecting)
            before = {"first_update": search.first_best and spec.design(search.first_best), "before_polish": start}
            points = {
                name: final_report.measure_stage(spec, design, (*seed, Noise.STAGES, at), workers, figure_seconds / 2)
                for at, (name, design) in enumerate(before.items())
                if design and has_figures
            }
            figures = points if all(point.is_sound for point in points.values()) else {}
        with self._stage(Stage.LOCAL_SEARCH) as (workers, clock):
            starts, polish = [*known, start, *self._candidates], self._config.training.polish
            state = local_search.begin(self._evaluator, starts, seed, workers, clock, changes_matrix=polish)
            is_timed = not self._timetable.is_repeatable
            return local_search.Checkpoint(len(search.history), is_timed, start, figures, state, clock.remaining)

    def _structures(self) -> list[Spec]:
        """Return a spec for each structure that the search may use."""
        spec, left_open = self._config.spec, self._config.left_open
        return candidate_specs(spec.keywords(), left_open) if left_open else [spec]

    def _held(self) -> list[Design]:
        """Return the designs of the library that a resumed run has, the best first.

        They keep a place in the selection.
        """
        decoder = self._config.spec.decoder
        designs = [replace(entry.design, decoder=decoder) for entry in self._earlier]
        # A user's rule may have changed since.
        return [design for design in designs if is_finished(design.matrix, family_of(design.structure).masks())]

    @property
    def _spec(self) -> Spec:
        """The problem as the stages after training have it."""
        spec = self._config.spec
        return spec.with_parts(self._config.unrestricted(spec.structure))

    @property
    def _seed(self) -> Seed:
        return self._config.seed, len(self.search.history) if self.search else 0

    @contextmanager
    def _stage(self, stage: Stage) -> Iterator[tuple[Workers, Clock]]:
        if self.is_interrupted:
            yield InProcess(), Clock(_HURRIED_SECONDS)
        else:
            with self._timetable.stage(stage, self._workers) as workers_and_clock:
                yield workers_and_clock


def _under_current_rule(stored: Library, spec: Spec) -> list[Entry]:
    """Return a stored library's entries, the best first, with the spec's file of a user's rule.

    The file that the library names must never be executed, since the command may not have named it.
    """
    rule = rule_file(spec.structure)
    return [replace(entry, spec=entry.spec.replace(constraint=rule)) for entry in (stored.best, *stored)]
