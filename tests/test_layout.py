import ast

from support import ROOT

LAYERS = [
    "errors",
    "settings",
    "storage",
    "kernel_cache",
    "codes",
    "workers",
    "decoding",
    "simulation",
    "construction",
    "learning",
    "baselines",
    "experiments",
    "report",
]


def test_imports_point_one_way():
    checked = 0
    for path in (ROOT / "zerocode").rglob("*.py"):
        layer = path.relative_to(ROOT / "zerocode").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if layer in LAYERS and isinstance(node, ast.ImportFrom) and node.module.startswith("zerocode"):
                assert f"{node.module}.".split(".")[1] in LAYERS[: LAYERS.index(layer) + 1], (path, node.module)
                checked += 1
    assert checked > 100
