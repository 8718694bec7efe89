"""The shipped codes: they keep their specs, and their figures hold on other noise."""

import json

import numpy as np
import oracle
import pytest
from support import ROOT

from zerocode import Spec, load_code, simulate
from zerocode.codes.named import catalogue
from zerocode.runs.config import resolve_config

# For each length: the paper's BER, and the share by which ours is lower.
PAPER = {
    32: (1.81e-4, 0.1),
    64: (4.23e-5, 0.1),
    128: (5.44e-6, 0.1),
    256: (6.49e-7, 0.3),
}


LINKS = [name for name in catalogue.names() if "rival" in catalogue.record(name)]


def own_channel(record):
    """A user's channel runs only when it is named."""
    return {"channel": ROOT / path} if (path := record["spec"].get("channel", "")).endswith(".py") else {}


def flags_of(record):
    flags = (each.partition(" ") for each in record["command"].split(" --")[1:])
    return {flag.replace("-", "_"): value for flag, _, value in flags}


@pytest.mark.parametrize("name", [name for name in catalogue.names() if name not in LINKS])
def test_an_entry_keeps_its_spec_and_its_curves_hold(name):
    record, code = catalogue.record(name), load_code(name)
    spec = Spec(**record["spec"])
    assert oracle.is_valid(code.matrix) and oracle.obeys(code.matrix, spec) and not list(spec.family.violations(code))
    for count, points in zip(("all", "info"), record["curves"].values(), strict=True):
        stored = points[4]
        (point,) = simulate(code, stored["ebn0_db"], count=count, seed=7, frame_errors=5000)
        assert (point.ber, point.fer) == pytest.approx((stored["ber"], stored["fer"]), rel=0.08)

    flags = flags_of(record)
    config = resolve_config({name: flags[name] for name in flags.keys() - {"minutes", "workers", "out"}})
    assert config.spec.replace(lift=spec.structure.lift) == spec


@pytest.mark.parametrize("name", LINKS)
def test_a_link_has_the_size_of_its_reference_code_and_gains_on_it(name):
    record, code = catalogue.record(name), load_code(name)
    rival, flags = record["rival"], flags_of(record)
    assert (code.transmitted_length, code.n - oracle.rank(code.matrix)) == (rival["n"], rival["k"])
    assert code.matrix.sum() == record["edges"] <= rival["edges"]
    assert float(flags["minutes"]) <= 60 and int(flags["workers"]) <= 2
    ours, theirs = ({each["fer"]: each["interval"] for each in side["needed"]} for side in (record, rival))
    on_awgn = 1e-6 if code.designed_for.get("osd", 0) > 2 else 1e-10
    lowest_fer = 1e-3 if own_channel(record) else 1e-4 if record.keys() & {"on_awgn", "lengths"} else on_awgn
    assert min(ours) == min(theirs) <= lowest_fer
    assert ours[record["spec"]["fer"]][1] < theirs[record["spec"]["fer"]][0]


@pytest.mark.parametrize("name", [name for name in LINKS if "lengths" in catalogue.record(name)])
def test_a_rate_compatible_code_holds_its_figures_at_every_length(name):
    record = catalogue.record(name)
    assert tuple(each["n"] for each in record["lengths"]) == load_code(name).lengths
    for each in record["lengths"]:
        code, needed = load_code(name, sent=each["n"]), each["needed"][0]
        assert code.edges == each["edges"] <= load_code(each["rival"]["name"]).edges
        (point,) = simulate(code, needed["ebn0_db"], seed=7, frame_errors=500)
        assert point.fer == pytest.approx(needed["fer"], rel=0.2)
    levels = sorted(
        (each["n"], each.get("ebn0_db") or each["needed"][0]["ebn0_db"])
        for each in record["lengths"] + record["between"]
    )
    assert (np.diff([ebn0_db - 10 * np.log10(length) for length, ebn0_db in levels]) < 0).all()  # Es/N0 falls steadily.


@pytest.mark.parametrize("name", LINKS)
def test_a_links_curve_holds_on_other_noise(name):
    record = catalogue.record(name)
    needed = next(each["ebn0_db"] for each in record["needed"] if each["fer"] == 1e-2)
    (point,) = simulate(load_code(name), needed, seed=7, frame_errors=500, **own_channel(record))
    assert point.fer == pytest.approx(1e-2, rel=0.25)


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.slow
def test_a_link_reaches_its_target_where_it_says(name):
    record = catalogue.record(name)
    needed = next(each["ebn0_db"] for each in record["needed"] if each["fer"] == record["spec"]["fer"])
    stops = {"frame_errors": 150, "max_frames": 10**7}
    (point,) = simulate(name, seed=7, **stops, **own_channel(record))
    assert point.ebn0_db == needed and point.fer == pytest.approx(record["spec"]["fer"], rel=0.3)


@pytest.mark.parametrize("n", PAPER)
@pytest.mark.slow
def test_the_codes_are_well_ahead_of_the_papers(n):
    ber, margin = PAPER[n]
    record = catalogue.record(f"zerocode-{n}")
    assert record["point"]["ber_interval"][1] < ber * (1 - margin)
    settings = {"iterations": record["iterations"], "importance": True, "frame_errors": 15_000, "max_frames": 10**8}
    assert simulate(load_code(f"zerocode-{n}"), 5, seed=7, **settings)[0].ber_interval[1] < ber


@pytest.mark.slow
def test_the_plain_decoder_agrees_at_32():
    wrong = oracle.decode(load_code("zerocode-32").matrix, oracle.awgn_llrs(32, 0.5, 5, 200_000), 8)
    assert wrong.mean() == pytest.approx(catalogue.record("zerocode-32")["point"]["ber"], rel=0.2)


@pytest.mark.parametrize(("count", "ebn0_db"), [("all", 4.0), ("info", 3.75)])
def test_the_5g_structured_code_gains_two_db_at_ber_1e_3(count, ebn0_db):
    (ours,), (standard,) = (
        simulate(load_code(name), level, count=count, iterations=5)
        for name, level in (("zerocode-5g-100", ebn0_db), ("5g-bg2-z2", ebn0_db + 2))
    )
    assert ours.ber_interval[1] < 1e-3 < standard.ber_interval[0]


def test_the_command_lists_and_shows_them(cli, refusal):
    assert all(name in cli("catalogue").out for name in ("zerocode-32", "zerocode-5g-100", "FER"))
    assert "zerocode design --n 64 --k 32" in cli("catalogue", "zerocode-64").out
    assert [each["name"] for each in json.loads(cli("catalogue", "--json").out)] == catalogue.names()
    link = cli("catalogue", "zerocode-128-64").out
    assert all(words in link for words in ("--beat 5g-128-64", "1e-10", "overtake", "distance", "on average", "noise"))
    fields = json.loads(cli("catalogue", "zerocode-128-64", "--json").out)
    assert f"at most {fields['instructions']:,} instructions" in link and 0 <= fields["false_alarm"] < 1
    assert "instructions per frame, " in cli("catalogue", "zerocode-224-112-hf").out
    assert "use zerocode-32" in refusal("inspect", "zerocode-33")
