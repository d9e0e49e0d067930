"""A single-stub impedance matcher, as a stand-alone simulator: python matcher.py D L

A shorted stub of length L stands in parallel on a 50 ohm line, at distance D from the load; both are in
wavelengths. It prints the size of the reflection for each of two loads.
"""

import math
import sys

LINE = 50.0
LOADS = {"gamma1": 60 - 80j, "gamma2": 25 - 30j}


def reflection(load: complex, distance: float, length: float) -> float:
    cos, sin = math.cos(math.tau * distance), math.sin(math.tau * distance)
    admittance = (LINE * cos + 1j * load * sin) / (load * cos + 1j * LINE * sin)  # in units of the line's
    # The stub adds -j cot(2 pi L). Multiplying through by the sine keeps a stub of length 0 finite.
    cos, sin = math.cos(math.tau * length), math.sin(math.tau * length)
    total = admittance * sin - 1j * cos
    return abs((sin - total) / (sin + total))


if __name__ == "__main__":
    distance, length = map(float, sys.argv[1:])
    for name, load in LOADS.items():
        print(name, "=", reflection(load, distance, length))
