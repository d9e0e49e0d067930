"""Evaluate on a Dask cluster: here one on this machine. It needs the `dask` extra."""

from distributed import Client, LocalCluster

from asktell_imfwa import Problem
from asktell_imfwa.adapters import optimize


def simulate(x):
    detuning = (abs(x[1]) - 0.5) ** 2
    return x[0] + detuning, 1 - x[0] ** 0.5 + detuning


if __name__ == "__main__":  # Dask's workers import this file
    problem = Problem.box([0, -1], [1, 1], n_objectives=2)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor(pure=False)
        # The quick effort suits a simulator as cheap as this one. Leave it out for an expensive one.
        print(optimize(simulate, problem, budget=100, seed=1, effort="quick", executor=executor))
