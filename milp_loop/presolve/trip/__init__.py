"""Message passing on the grid of trips and stations, for `trip` dwells."""
