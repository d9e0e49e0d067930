"""A single-stub impedance matcher, as a stand-alone simulator: python matcher.py D L

A shorted stub of length L stands in parallel on a 50 ohm line, at distance D from the load; both are in
wavelengths. It prints the reflections of two loads in JSON, as a list of real and a list of imaginary parts.
"""

import json
import math
import sys

LINE = 50.0
LOADS = 60 - 80j, 25 - 30j


def reflection(load: complex, distance: float, length: float) -> complex:
    cos, sin = math.cos(math.tau * distance), math.sin(math.tau * distance)
    admittance = (LINE * cos + 1j * load * sin) / (load * cos + 1j * LINE * sin)  # in units of the line's
    # The stub adds -j cot(2 pi L). Multiplying through by the sine keeps a stub of length 0 finite.
    cos, sin = math.cos(math.tau * length), math.sin(math.tau * length)
    total = admittance * sin - 1j * cos
    return (sin - total) / (sin + total)


if __name__ == "__main__":
    distance, length = map(float, sys.argv[1:])
    found = [reflection(load, distance, length) for load in LOADS]
    print(json.dumps({"real": [one.real for one in found], "imag": [one.imag for one in found]}))
