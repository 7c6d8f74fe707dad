"""`within`: keyword search among the nodes that a start reaches.

It follows Clifton and Garcia-Molina, "Indexing in a Hypertext Database". `bfs` finds the reachable nodes without an
index, and `hits` ranks the matches among them.

The index is an interval labelling of each scope, which is a set of relationship types. `numbering` gives every node a
position in a preorder, so that the nodes that it reaches fill a few intervals of positions. An anchor is a node whose
intervals are stored: `anchors` chooses the anchors, and `labelling` computes their intervals. `reachability` answers
for any start, and `postings` orders the posting lists so that an interval's matches are a slice.

The settings, the summary and the stored arrays call an interval a range.
"""
