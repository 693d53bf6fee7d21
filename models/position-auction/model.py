"""What each mechanism earns for three slots, if bidders are truthful or play the equilibrium."""

from pathlib import Path

import nearopt as no

if __name__ == "__main__":
    auction = no.PositionAuction.read(Path(__file__).with_name("bids.csv"), [40, 35, 20])
    print(no.verify(auction))
    for name, bids in (
        ("vcg", auction),
        ("top-down", auction),
        ("top-down", auction.equilibrium()),
    ):
        print(name, no.solve(bids, name).details["revenue"])
