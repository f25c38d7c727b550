"""Search with several objectives, for any problem that offers a landscape."""
