"""Choose the service rates of an open network of queues, for the fewest jobs in it plus the cost of the servers.

This one uses the array interface. It has a closed form, to set beside what the simulation finds.
"""

import numpy as np

import pyomo_fw


class Network:
    def __init__(self, seed, stations=5):
        random = np.random.default_rng(seed)
        routing = random.dirichlet(np.ones(stations + 1), stations)[:, :stations]  # the rest of the jobs leave
        self.throughputs = np.linalg.solve(np.eye(stations) - routing.T, random.uniform(1, 4, stations))
        self.costs = random.uniform(0.2, 2.0, stations)
        self.bounds = [(1.02 * throughput, None) for throughput in self.throughputs]  # so that every queue is stable
        self.start = 4 * self.throughputs
        self.best_rates = self.throughputs + np.sqrt(self.throughputs / self.costs)

    def simulate(self, rates, rng):
        """One replication in the steady state, where a visit to a station takes an exponential time with the mean
        1 / (rate - throughput). By Little's law, the throughput times that is an estimate of the number of jobs."""
        spare = rates - self.throughputs
        jobs = self.throughputs * rng.exponential(size=len(rates)) / spare
        return jobs.sum() + self.costs @ rates, self.costs - jobs / spare

    def exact(self, rates):
        return (self.throughputs / (rates - self.throughputs)).sum() + self.costs @ rates


def main():
    network = Network(seed=0)
    result = pyomo_fw.minimize(None, network.start, simulation=network.simulate, budget=10_000, bounds=network.bounds)
    print(result.message)
    print("found", result.x.round(2), f"at a true cost of {network.exact(result.x):.3f}")
    print("best ", network.best_rates.round(2), f"at a true cost of {network.exact(network.best_rates):.3f}")
    return network, result


if __name__ == "__main__":
    main()
