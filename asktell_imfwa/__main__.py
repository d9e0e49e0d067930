"""`python -m asktell_imfwa` starts whatever the package has installed as the `imfwa` command."""

from importlib.metadata import distribution

if __name__ == "__main__":
    raise SystemExit(distribution("asktell-imfwa").entry_points["imfwa"].load()())
