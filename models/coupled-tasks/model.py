"""A lab robot prepares each sample, lets it react for an exact time, and then measures it."""

from pathlib import Path

import nearopt as no

if __name__ == "__main__":
    for machines in (1, 2):
        print(no.verify(no.CoupledTasks.read(Path(__file__).with_name("samples.csv"), machines)))
