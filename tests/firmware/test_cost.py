import numpy as np
import pytest
from compiled import CORTEX_M4, QEMU, emulate, hard_frames, needs

from zerocode import Code, load_code
from zerocode.codes.analysis.layers import Layers
from zerocode.decoding.fallback import false_alarms
from zerocode.exporting.c_source import decoder_source, export_settings
from zerocode.firmware.cost import CostModel, rough_cost
from zerocode.receivers.receiver import Receiver

pytestmark = pytest.mark.filterwarnings("ignore::zerocode.errors.InputWarning")
on_the_board = needs(CORTEX_M4[0], QEMU[0])
SIX_BITS = {"decoder": "nms", "schedule": "layered", "bits": 6, "iterations": 20}
NAMED = "ccsds-128", "ccsds-256", "wifi-648-324", "wifi-648-540", "zerocode-64", "zerocode-174-91", "zerocode-224-112"


@pytest.fixture(autouse=True)
def brief_calibration(monkeypatch):
    monkeypatch.setattr(false_alarms, "_WORK", 1e6)


def random_code(generator):
    """A standard code, or a random one with or without circulants."""
    kind, n, rate = generator.integers(4), int(2 ** generator.uniform(6, 9.5)), generator.uniform(0.2, 0.85)
    if kind == 0:
        return load_code(generator.choice(NAMED))
    if kind == 1:
        return load_code(f"5g-{n}-{max(round(n * rate), 20)}")
    lift = 1 if kind == 2 else min(int(generator.choice([2, 3, 5, 8, 12, 16, 27, 32, 40, 64])), n // 8)
    columns = n // lift
    rows = max(round(columns * (1 - rate)), 2)
    matrix = np.zeros((rows, lift, columns, lift), np.uint8)
    for column in range(columns):
        for row in generator.permutation(rows)[: generator.choice([2, 3, 3, 4, 6])]:
            matrix[row, :, column] = np.roll(np.eye(lift, dtype=np.uint8), generator.integers(lift), axis=1)
    return Code(matrix.reshape(rows * lift, -1))


def random_link(seed):
    generator = np.random.default_rng(seed)

    def pick(*options):
        return options[generator.integers(len(options))]

    code = random_code(generator)
    code = load_code(code, crc=pick(0, 0, 11, "CRC-16/X-25")) if code.k > 30 else code
    settings = {"decoder": pick("spa", "min-sum", "nms", "oms", "noms"), "iterations": pick(4, 5, 10, 20, 20, 50)}
    settings |= {"schedule": pick("layered", "layered", "flooding"), "retries": pick(0, 0, 0, 1, 4, 20)}
    settings |= {"osd": pick(None, None, pick(*range(5 if code.k < 40 else 4 if code.k < 100 else 3)))}
    if settings["decoder"] != "spa":
        settings["bits"] = pick(None, 4, 6, 6, 8, 10)
    return code, export_settings(code, "link", **settings)


def on_qemu(code, link, folder, llrs=None, **options):
    for name, text in decoder_source(code, link, "link").items():
        (folder / name).write_text(text)
    return emulate(folder, hard_frames(code.transmitted_length) if llrs is None else llrs, **options)


def check_the_model(code, link, folder):
    cost, measured = CostModel(code).cost(link), on_qemu(code, link, folder)
    assert measured.most_instructions <= cost.instructions <= 1.25 * measured.most_instructions
    assert measured.ram <= cost.ram <= 1.03 * measured.ram + 300
    assert cost.flash == pytest.approx(measured.flash, rel=0.3)


@on_the_board
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 50))])
def test_the_model_bounds_what_qemu_counts_and_is_within_a_quarter_of_it(seed, tmp_path):
    check_the_model(*random_link(seed), tmp_path)


@on_the_board
@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [{}, {"bits": 10}, {"bits": 10, "schedule": "flooding"}, {"bits": None}, {"retries": 3, "osd": 1}],
    ids=str,
)
@pytest.mark.parametrize("name", ["zerocode-32", "5g-60-12", "wifi-1944-1620", "5g-3000-1000", "dense"])
def test_the_model_holds_for_unusual_codes(name, more, tmp_path):
    """The dense code has rows beyond the unrolled length, and columns that saturate a posterior of 10 bits."""
    code = Code(np.random.default_rng(0).random((100, 160)) < 0.4) if name == "dense" else load_code(name)
    check_the_model(code, export_settings(code, "link", **SIX_BITS | more), tmp_path)


@on_the_board
@pytest.mark.parametrize("name", ["5g-128-64", "5g-224-112", "ccsds-128", "wifi-648-324", "zerocode-174-91"])
@pytest.mark.parametrize(("settings", "most"), [(SIX_BITS, 35), ({"iterations": 20}, 167)], ids=["6 bits", "spa"])
def test_the_instructions_per_edge_and_iteration(name, settings, most, tmp_path):
    code = load_code(name)
    measured = on_qemu(code, export_settings(code, "link", **settings), tmp_path)
    assert (measured.iterations[:4] == 20).all() and measured.most_instructions <= most * 20 * code.edges


@on_the_board
@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"retries": 8}, {"retries": 2, "osd": 2}], ids=str)
def test_the_mean_is_near_that_of_frames_on_the_waterfall(more, tmp_path):
    code, ebn0_db = load_code("5g-128-64"), 2.5
    link, snr = export_settings(code, "link", **SIX_BITS | more), 10 ** (ebn0_db / 10)  # At rate 1/2, this is 1/σ².
    generator = np.random.default_rng(0)
    sent = code.interleave(code.encode(generator.integers(0, 2, (4000, code.k))))
    measured = on_qemu(code, link, tmp_path, generator.normal(2 * snr * (1 - 2.0 * sent), 2 * snr**0.5))
    modelled = Receiver(code, link).mean_instructions(CostModel(code), ebn0_db)
    assert modelled == pytest.approx(measured.instructions.mean(), rel=0.25)


def test_for_full_rank_the_cost_from_the_sizes_alone_is_no_less_than_the_codes_own():
    links = [(code, link) for code, link in map(random_link, range(25)) if code.rank == code.m]
    assert len(links) > 15
    for code, link in links:
        layers, cost = Layers.of(code), CostModel(code).cost(link)
        instructions, ram = rough_cost(code.m, layers.places, layers.padded_edges, layers.lift, link)
        assert cost.instructions <= instructions and cost.ram <= ram
