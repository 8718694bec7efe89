"""The recovery of circulants from a matrix's edges."""

import numpy as np
import pytest
from builders import grown

from zerocode import Code, load_code
from zerocode.codes.analysis.layers import Layers


def regenerated(layers):
    matrix = np.zeros((layers.row_start[-1], layers.places), np.uint8)
    for layer, rows in enumerate(layers.rows):
        for at in range(*layers.circulant_start[layer : layer + 2]):
            for within, row in enumerate(rows):
                matrix[row, layers.blocks[at] * layers.lift + (layers.shifts[at] + within) % layers.lift] += 1
    return np.delete(matrix, layers.shortened, axis=1)[:, : layers.n]


@pytest.mark.parametrize(
    ("name", "lift"),
    [
        ("5g-224-112", 20),
        ("5g-128-64", 11),
        ("5g-256-128", 22),
        ("5g-100-20", 4),
        ("5g-240-200", 26),
        ("5g-30-7", 2),
        ("5g-1000-801", 40),
        ("wifi-648-324", 27),
        ("ccsds-128", 16),
    ],
)
def test_a_bare_matrix_has_its_standards_lifting_size_in_any_order_of_layers(name, lift):
    matrix = load_code(name).matrix
    layers = Layers.of(Code(matrix))
    assert layers.lift == lift and (regenerated(layers) == matrix).all()
    order = np.random.default_rng(0).permutation(len(layers.rows))
    permuted = matrix[np.concatenate([layers.rows[layer] for layer in order])]
    again = Layers.of(Code(permuted))
    assert again.lift == lift and (regenerated(again) == permuted).all()


def test_a_shortened_design_has_its_mothers_lifting_size_with_or_without_the_mother():
    code = grown(n=100, k=47, fer=0.1, lift=6, punctured=7)
    for given in (code, Code(code.matrix)):
        layers = Layers.of(given)
        assert layers.lift == 6 and layers.shortened and (regenerated(layers) == code.matrix).all()


def test_one_wrong_edge_leaves_one_layer_per_row_even_if_a_lifting_size_is_claimed():
    matrix = load_code("5g-128-64").matrix
    matrix[40, 3] ^= 1
    layers = Layers.of(Code(matrix), 11)
    assert layers.lift == 1 and layers.rows == [range(row, row + 1) for row in range(len(matrix))]
    assert (regenerated(layers) == matrix).all()


def test_the_layers_of_any_small_matrix_give_it_back():
    generator, lifts = np.random.default_rng(0), set()
    for _ in range(300):
        matrix = generator.random(generator.integers(1, 7, 2)) < generator.random()
        layers = Layers.of(Code(matrix))
        lifts.add(layers.lift)
        assert (regenerated(layers) == matrix).all()
    assert {1, 2, 3} <= lifts
