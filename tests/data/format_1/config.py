from zerocode import Sweep

sweep = Sweep({"n": 6, "k": 3, "girth": 6})
