"""Pumps along a canal, whose water runs only one way; and the cost as the canal is extended."""

import nearopt as no

KILOMETRES = [0, 3, 4, 9, 15, 16, 22, 30]
FIELDS = [2, 5, 1, 4, 6, 2, 3, 4]

if __name__ == "__main__":
    print(no.verify(no.LineMedian(KILOMETRES, 3, FIELDS, directed=True)))

    canal = no.OnlineLineMedian(3, directed=True)
    print([canal.add(place, fields) for place, fields in zip(KILOMETRES, FIELDS, strict=True)])
