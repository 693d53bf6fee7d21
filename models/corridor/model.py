"""The shortest cable duct along the walls that reaches every room of a floor."""

from shapely import box

import nearopt as no

ROOMS = {
    "kitchen": box(0, 0, 4, 3),
    "lounge": box(4, 0, 10, 5),
    "bath": box(0, 3, 4, 5),
    "study": box(0, 5, 3, 9),
    "bedroom": box(3, 5, 8, 9),
    "porch": box(8, 5, 10, 9),
}

if __name__ == "__main__":
    print(no.verify(no.Corridor(ROOMS)))
