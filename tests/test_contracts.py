"""What every entry of a registry must do. A new entry is tested here without another line."""

import pickle

import numpy as np
import pytest
from builders import searched

from zerocode import Code, Decoder, InputError, PcmEnv, Spec, keywords, load_code, save_code, simulate
from zerocode.channels.registry import CHANNELS, ChannelSettings
from zerocode.codes.formats.registry import FORMATS
from zerocode.decoding.registry import DECODERS
from zerocode.decoding.settings import DecoderSettings
from zerocode.methods.registry import METHODS, methods_for
from zerocode.problem import spec as specs
from zerocode.problem.constraints.registry import CONSTRAINTS
from zerocode.problem.families.registry import FAMILIES
from zerocode.problem.masks import allowed_actions, is_finished
from zerocode.runs import config
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.link import LinkSettings
from zerocode.workers.base import InProcess
from zerocode.workers.clock import Clock

SIZE = {"n": 16, "k": 8}
# A value at which a constraint binds, where 2 does not.
BINDING = {"girth": 6, "max_edges": 24, "max_check_degree": 4, "partial_order": True, "constraint": "rule.py"}
RULE = "def forbids(h): return h.sum(0) >= 3\ndef holds(h): return h.sum(0).max() <= 3\n"


def finished_drafts(family, seeds=range(8)):
    """Every finished draft of some random episodes."""
    masks = family.masks()
    for seed in seeds:
        draft, generator = family.start(), np.random.default_rng(seed)
        while (allowed := allowed_actions(draft, masks)).any():
            draft = draft.with_action(generator.choice(np.flatnonzero(allowed)))
            if is_finished(draft, masks):
                yield draft


def sensible_code(code_class):
    name = next(name for name, family in FAMILIES.items() if family.code_class is code_class)
    family, generator = Spec(family=name, **SIZE).family, np.random.default_rng(0)
    while not (draft := family.plausible_draft(family.masks(), generator)).is_valid():
        pass
    return draft.code()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family(name, tmp_path):
    spec = Spec(family=name, **SIZE)
    family, env = spec.family, PcmEnv(spec)
    assert env.reset(seed=0)[0] in env.observation_space
    assert Spec(**spec.keywords()) == spec and spec.decoder.decoder == family.code_class.default_decoder
    drafts = list(finished_drafts(family, range(2)))
    assert len(drafts[0].actions) - len(family.start().actions) >= family.fewest_steps
    assert (len({draft.edges for draft in drafts}) == 1) == family.has_one_size

    code, moves = drafts[0].code(), family.moves(family.masks(), np.random.default_rng(0))
    assert (type(code), code.n, code.k) == (family.code_class, spec.n, spec.k)
    for same in (family.unpack(drafts[0].packed()), family.from_actions(drafts[0].actions), family.draft_of(code)):
        assert same.code() == code
    neighbours = [draft.code() for _ in range(20) if (draft := moves.neighbour(drafts[0]))]
    assert set(neighbours) - {code}
    assert not [violation for each in (code, *neighbours) for violation in family.violations(each)]
    assert list(family.violations(load_code("ccsds-128")))
    for file in family.best_files(code):
        save_code(code, tmp_path / file)
        assert load_code(tmp_path / file, k=spec.k) == code


@pytest.mark.parametrize(("constraint", "name"), [(each, name) for each in CONSTRAINTS for name in each.families])
def test_a_constraint(constraint, name, monkeypatch, tmp_path):
    """What its masks let through passes its check, and its check catches what is built without them."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rule.py").write_text(RULE)
    free = Spec(family=name, **SIZE)
    spec = free.replace(**{constraint.setting: BINDING.get(constraint.setting, 2)})
    rule = constraint(spec.structure)

    def faults(built_under):
        codes = [draft.code() for draft in finished_drafts(built_under.family, range(3))]
        assert codes
        return [fault for code in codes for fault in (*rule.excesses(code), *rule.shortfalls(code))]

    assert faults(free) and not faults(spec)
    assert rule.describe() in spec.describe_structure() and rule.describe() not in free.describe_structure()
    assert pickle.loads(pickle.dumps(rule.masks())) == rule.masks()


@pytest.mark.parametrize(
    ("name", "method"), [(name, each) for name in FAMILIES for each in methods_for(FAMILIES[name])]
)
def test_a_method(name, method, request, tmp_path):
    """It finds valid codes, and a restored search is where the saved one was."""
    if METHODS[method].needs_ray:
        request.getfixturevalue("ray_workers")
    values = {"family": name, "n": 8, "k": 4, "method": method, "frame_errors": 20}
    saved, restored = searched(values, int(METHODS[method].trains)), searched(values, 0)
    saved.save(tmp_path)
    restored.restore(tmp_path)
    assert (restored.history, restored.steps) == (saved.history, saved.steps)
    assert bool(saved.steps) == bool(len(saved.latest)) == METHODS[method].trains
    assert (tmp_path / "policy.npz").exists() == METHODS[method].uses_policy
    ranked, _ = restored.conclude((0,), InProcess(), Clock(0.2))
    assert ranked and not [fault for draft in ranked for fault in restored.family.violations(draft.code())]


@pytest.mark.parametrize("kind", DECODERS.values(), ids=DECODERS)
def test_a_decoder(kind):
    """It keeps clean words, treats all codewords alike, and its weaker forms exist."""
    code, generator = sensible_code(kind.code_class), np.random.default_rng(0)
    decoder, words = Decoder(code, decoder=kind.name), code.encode(generator.integers(2, size=(500, code.k)))
    assert (decoder.decode(4.0 - 8.0 * words) == words).all()
    llrs = generator.normal(2, 2, words.shape)
    wrong = decoder.decode(llrs)
    assert wrong.any() and (decoder.decode(llrs * (1.0 - 2 * words)) ^ words != wrong).any(axis=1).mean() < 0.02
    for weaker in kind.weaker(Spec(**SIZE).decoder):
        assert Decoder(code, **{"decoder": kind.name} | weaker).decode(llrs).any()


@pytest.mark.parametrize(
    ("format_", "suffix"),
    [pytest.param(each, suffix, id=each.name + suffix) for each in FORMATS for suffix in each.writers],
)
def test_a_file_format(format_, suffix, tmp_path):
    """What it writes reads back, whatever the file is called."""
    code = sensible_code(format_.code_class)
    save_code(code, tmp_path / f"code{suffix}")
    read = load_code((tmp_path / f"code{suffix}").rename(tmp_path / "nameless"), k=code.k)
    assert (read, type(read)) == (code, format_.code_class)


@pytest.mark.parametrize("kind", CHANNELS.values(), ids=CHANNELS)
@pytest.mark.parametrize("modulation", ["bpsk", "16qam", "8fsk"])
def test_a_channel(kind, modulation):
    """Its noise depends on the frame's number alone, and each shortcut that it claims agrees with plain sampling."""
    code, settings = load_code("5g-32-16"), {"channel": kind.name, "modulation": modulation}
    if not kind.takes_any_modulation and modulation != "bpsk":
        with pytest.raises(InputError, match="carries single bits"):
            simulate(code, 5, **settings)
        return
    settings |= {"blocks": 3} if kind.takes_blocks else {}
    (job,) = curve_jobs(code, 3, **settings)
    channel, (whole, part) = job.link.model, (job.open_channel().llrs(first, 256 - first) for first in (0, 128))
    assert (whole[128:] == part).all() and abs(whole[:, code.punctured]).max() < 1e-3 < whole.mean()

    def fer(**sampling):
        return simulate(code, 4, iterations=10, frame_errors=3000, **settings, **sampling)[0].fer

    claims = {
        "random_codewords": True,
        "importance": channel.has_importance_sampling,
        "rare": channel.has_gaussian_llrs,
    }
    for shortcut in filter(claims.get, claims):
        assert fer(**{shortcut: True}) == pytest.approx(fer(), rel=0.2)
    assert (channel.bound_fer(job.size, 4) or 0) < fer()
    if (ber := channel.uncoded_ber(8)) is not None:
        (point,) = simulate(Code(np.zeros((1, 48), int)), 8, frame_errors=20_000, **settings)
        assert point.ber == pytest.approx(ber, rel=0.06)


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        (keywords.DecoderKeywords, DecoderSettings.model_fields),
        (keywords.ChannelKeywords, ChannelSettings.model_fields),
        (keywords.LinkKeywords, LinkSettings.model_fields),
        (keywords.SpecKeywords, specs.KEYWORDS),
        (keywords.DesignKeywords, config.KEYWORDS),
    ],
)
def test_the_typed_keywords_are_the_fields_of_the_settings(typed, names):
    assert set(typed.__annotations__) == set(names)
