"""What the manual shows of the installed version, as plain data. Every later release must offer as much."""

import inspect

import typer

import zerocode
from zerocode import cli, sweep
from zerocode.cli.report import run_dashboard

# The members that the manual names. All others may change freely.
OF_A_CODE = ("n", "k", "matrix", "edges", "punctured", "crc", "encode", "message_of")
DOCUMENTED = {
    "Code": ("__init__", *OF_A_CODE),
    "PolarCode": ("__init__", *OF_A_CODE, "information"),
    "Decoder": ("__init__", "decode", "decode_message"),
    "PcmEnv": ("__init__", "action_masks", "matrix"),
    "Spec": ("__init__", "from_yaml"),
    "Sweep": ("__init__",),
    "Library": ("__iter__", "__len__", "best", "stages", "polish_share", "lead_db", "lead_interval", "verdict"),
    "Entry": ("code", "point", "curve", "required_ebn0_db", "required_interval", "girth", "four_cycles", "six_cycles"),
    "Point": ("ebn0_db", "ber", "ber_interval", "fer", "fer_interval", "frames", "frame_errors"),
}
SIMULATIONS = [
    ("ccsds-128", {"ebn0": 3}),
    ("ccsds-128", {"ebn0": 2.5, "schedule": "layered", "iterations": 12, "count": "info", "seed": 4}),
    ("ccsds-128", {"ebn0": 3, "importance": True, "frame_errors": 2000}),
    ("ccsds-256", {"esn0": 3, "modulation": "qpsk", "decoder": "min-sum", "random_codewords": True}),
    ("zerocode-64", {"ebn0": 6, "channel": "rayleigh", "decoder": "nms", "scale": 0.8}),
    ("zerocode-32", {"crossover": 0.03, "decoder": "oms", "bits": 4, "schedule": "layered"}),
    ("5g-bg2-z4", {"ebn0": 3, "iterations": 10}),
    ("polar", {"ebn0": 2, "list_size": 4}),
    ("polar", {"ebn0": 2, "decoder": "sc", "count": "info"}),
]


def polar_code():
    return zerocode.PolarCode(32, [7, 11, *range(13, 16), 19, *range(21, 32)], crc=4)


def counts(name, settings):
    code = polar_code() if name == "polar" else zerocode.load_code(name)
    (point,) = zerocode.simulate(code, **{"frame_errors": 100} | settings)
    return [point.frames, point.frame_errors, point.bit_errors]


def parameters(function):
    """The name of **keywords is no part of a call."""
    return [
        [each.name, each.kind.name, "required" if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls") and each.kind is not each.VAR_KEYWORD
    ]


def members(instance):
    """Each documented member, with its parameters if it is a method."""
    found = {name: getattr(instance, name) for name in DOCUMENTED[type(instance).__name__]}
    return {name: parameters(member) if inspect.ismethod(member) else None for name, member in found.items()}


def flags(command):
    found, position = {}, 0
    for each in command.params:
        traits = {"required": each.required, "default": str(each.default)}
        traits["many"] = each.multiple or each.nargs == -1
        if each.param_type_name == "argument":
            position += 1
            found[f"argument {position}"] = traits
        else:
            traits["switch"] = each.is_flag
            found |= dict.fromkeys([*each.opts, *each.secondary_opts], traits)
    return found


def offered(library):
    public = {name: getattr(zerocode, name) for name in zerocode.__all__} | {"run_dashboard": run_dashboard}
    root = typer.main.get_command(cli.app)
    commands = root.commands | {"zerocode": root, "sweep": typer.main.get_command(sweep.app)}
    code, spec = zerocode.load_code("ccsds-128"), zerocode.Spec(n=4, k=2)
    instances = code, polar_code(), zerocode.Decoder(code), zerocode.PcmEnv(spec), spec, zerocode.Sweep({})
    return {
        "functions": {name: parameters(each) for name, each in public.items() if not inspect.isclass(each)},
        "classes": {
            type(each).__name__: members(each) for each in (*instances, library, library.best, library.best.point)
        },
        "spec_defaults": {name: repr(value) for name, value in spec.keywords().items() if name not in ("n", "k")},
        "commands": {name: flags(command) for name, command in commands.items()},
    }
