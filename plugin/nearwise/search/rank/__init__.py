"""Authority-ranked search, after Balmin, Hristidis and Papakonstantinou's ObjectRank."""
