"""What the acceptance test does to the false alarms and to the FER. Prints a Markdown table.

python benchmarks/false_alarms.py
"""

import zerocode
from zerocode.simulation.points import describe_rate

DECODER = {"decoder": "nms", "schedule": "layered", "iterations": 20, "bits": 6, "osd": 2}
CASES = [  # the code, its CRC, the Eb/N0 in dB, and the limits on the false alarms
    ("5g-128-64", 16, 4.0, (1, 1e-3, 1e-6)),
    ("5g-128-64", None, 3.0, (1, 1e-3, 1e-6)),
    ("zerocode-32", 4, 5.0, (1, 1e-3)),
]


def row(name, crc, level, limit):
    code, settings = zerocode.load_code(name, crc=crc), DECODER | {"max_false_alarm": limit}
    (point,) = zerocode.simulate(code, level, count="info", frame_errors=2000, max_frames=10**8, **settings)
    false_alarms = describe_rate(*zerocode.Decoder(code, **settings).false_alarm_rate())
    return f"| `{name}` | {crc or 'none'} | {limit:g} | {false_alarms} | {level:g} dB | {point.describe('fer')} |"


def main():
    print("| Code | CRC bits | `--max-false-alarm` | False alarms | Eb/N0 | FER |\n" + "|---" * 6 + "|")
    for name, crc, level, limits in CASES:
        for limit in limits:
            print(row(name, crc, level, limit), flush=True)


if __name__ == "__main__":
    main()
