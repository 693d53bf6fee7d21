"""Hot pages between scans: LRU-2 keeps them, and LRU does not."""

import nearopt as no

if __name__ == "__main__":
    trace = [page for scan in range(30) for page in ("index", "users", f"a{scan}", f"b{scan}")]
    print(no.verify(no.Caching(trace, size=3)))
    print(no.Caching(trace[:12], size=3).compare_worst_orders("lru", "lru-2").ratio)
