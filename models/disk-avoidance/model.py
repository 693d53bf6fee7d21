"""A wind turbine on a plot of land, heard in as few homes as can be."""

import numpy as np

import nearopt as no

PLOT = [(400, 400), (1600, 500), (1500, 1500), (1000, 900), (500, 1400)]

if __name__ == "__main__":
    homes = np.random.default_rng(0).uniform(0, 2000, (60, 2))
    print(no.verify(no.DiskAvoidance(homes, PLOT, radius=450)))
