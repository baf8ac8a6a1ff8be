"""Branch and bound on the stations' offsets, for `station` and `fixed` dwells."""
