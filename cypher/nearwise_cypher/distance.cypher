// The distance between two nodes, and Infinity beyond max_distance. It reads whichever index there is, or traverses.
// $a, $b: ids. $options: {max_distance: <the setting>, method: 'auto'}.
OPTIONAL MATCH (manifest:_nw_Manifest)
WITH manifest, reduce(text = '', part IN split(elementId(manifest), ':')[..-1] | text + part + ':') AS prefix,
     coalesce($options.method, 'auto') AS asked, coalesce($options.max_distance, manifest._nw_near_max_distance) AS reach,
     manifest._nw_near_methods AS methods, manifest._nw_near_scale AS scale, manifest._nw_near_radix AS radix
// A few nodes hold their own key in _nw_witness. If another indexed node has such a key, Neo4j has renumbered the nodes.
WITH *, EXISTS {
  UNWIND manifest._nw_witnesses AS mark MATCH (witness) WHERE elementId(witness) = prefix + toString(mark)
  AND coalesce(witness._nw_witness, -1) <> mark AND witness._nw_since IS NOT NULL } AS renumbered
WHERE date(CASE WHEN renumbered THEN 'The ids of the nodes have changed: run `nearwise index`' END) IS NULL
// Look up each id's key, which is the number that follows `prefix` in the node's elementId.
CALL (prefix) {
  UNWIND [$a, $b] AS id
  CALL (id) {
    MATCH (page:_nw_Ids) WHERE page._nw_key >= id WITH page ORDER BY page._nw_key LIMIT 1
    WITH page._nw_ids AS ids, page._nw_nodes AS keys
    RETURN head([i IN range(0, size(ids) - 1) WHERE ids[i] = id | keys[i]]) AS key
  }
  // Neo4j reuses ids, and only a node that was indexed has _nw_since.
  MATCH (node) WHERE elementId(node) = prefix + toString(key) AND node._nw_since IS NOT NULL
  RETURN collect(node) AS ends, collect(key) AS keys, collect(id) AS found
}
// Distances are in fixed point: each is an integer, the real distance times `scale`.
WITH *, CASE WHEN reach * scale < manifest._nw_near_longest THEN toInteger(reach * scale * (1 + 1e-11))
             ELSE manifest._nw_near_longest END AS bound
// Cypher cannot raise an error, so the message is parsed as a date, which fails and shows the message.
WHERE date(CASE
  WHEN methods IS NULL THEN 'No distance index: run `nearwise index near`, with --publish all'
  WHEN $options.metric <> 'shortest' THEN 'This script has only metric shortest: call nearwise.distance for the others'
  WHEN NOT asked IN ['auto', 'scan', 'hubs', 'labels'] THEN 'method must be auto, scan, hubs or labels'
  WHEN NOT coalesce(reach >= 0, false) THEN 'max_distance must be a number, 0 or more'
  WHEN size(found) < 2 THEN 'No node has the id ' + head([id IN [$a, $b] WHERE NOT id IN found]) END) IS NULL
WITH manifest, prefix, scale, radix, bound, ends[0] AS a, ends[1] AS b, keys[1] AS key,
     CASE WHEN bound / manifest._nw_near_step < manifest._nw_population THEN bound / manifest._nw_near_step
          ELSE manifest._nw_population END AS hops, CASE
  WHEN ends[0] = ends[1] THEN 'none'
  WHEN bound < radix AND asked <> 'scan' AND methods[0] <> 'scan' THEN CASE WHEN asked IN methods THEN asked ELSE methods[0] END
  WHEN manifest._nw_near_weighted THEN 'relax' ELSE 'hops' END AS method
CALL (*) {
  CALL (*) {
    RETURN CASE method WHEN 'none' THEN 0 END AS distance
    UNION ALL
    // Two-hop labels: an entry is hub * radix + distance, and a shortest path goes through a hub that both nodes list.
    UNWIND CASE method WHEN 'labels' THEN toIntegerList(split(a._nw_two_hop + ' ' + b._nw_two_hop, ' ')) END AS entry
    WITH entry / radix AS hub, sum(entry % radix) AS distance, count(*) AS sides WHERE sides = 2
    RETURN distance
    UNION ALL
    // The hub index: either a shortest path crosses no hub, or it goes from a hub near `a` to a hub near `b`.
    UNWIND CASE method WHEN 'hubs' THEN [entry IN a._nw_interior WHERE entry / radix = key] END AS entry
    RETURN entry % radix AS distance
    UNION ALL
    UNWIND CASE method WHEN 'hubs' THEN a._nw_border END AS first
    MATCH (hub) WHERE elementId(hub) = prefix + toString(first / radix)
    WITH first, hub._nw_hub_distances AS row
    UNWIND b._nw_border AS last
    UNWIND [entry IN row WHERE entry / radix = last / radix] AS entry
    RETURN first % radix + entry % radix + last % radix AS distance
    UNION ALL
    UNWIND CASE method WHEN 'hops' THEN [a] END AS start
    MATCH path = shortestPath((start)-[*]-(b))
    RETURN length(path) AS distance
    UNION ALL
    // Bellman-Ford, for weights: relax the relationships of the nodes whose distance fell, until none does.
    UNWIND CASE method WHEN 'relax' THEN [a] END AS start
    UNWIND reduce(state = [true, [[start, 0, true]]], hop IN range(1, hops) |
      CASE WHEN NOT state[0] THEN state ELSE [offers IN [COLLECT {
        UNWIND state[1] AS known UNWIND CASE WHEN known[2] THEN [null, known[0]] ELSE [null] END AS from
        OPTIONAL MATCH (from)-[link]-(to)
        WITH CASE WHEN link IS NULL THEN [known[0], known[1], false]
             ELSE [to, known[1] + coalesce(link._nw_weight, toInteger(scale)), true] END AS offer WHERE offer[1] <= bound
        RETURN offer ORDER BY offer }] |
        [least IN [[i IN range(0, size(offers) - 1) WHERE i = 0 OR offers[i][0] <> offers[i - 1][0] | offers[i]]] |
          [any(each IN least WHERE each[2]), least]][0]][0] END)[1] AS row
    RETURN CASE WHEN row[0] = b THEN row[1] END AS distance
  }
  RETURN min(distance) AS least
}
RETURN CASE WHEN least <= bound THEN least / scale ELSE toFloat('Infinity') END AS distance,
       NOT 'near' IN manifest._nw_current OR COUNT { MATCH () } <> manifest._nw_node_count
       OR COUNT { MATCH ()-[]->() } <> manifest._nw_relationship_count OR EXISTS {
         UNWIND manifest._nw_witnesses AS mark OPTIONAL MATCH (witness) WHERE elementId(witness) = prefix + toString(mark)
         WITH mark, witness WHERE coalesce(witness._nw_witness, -1) <> mark RETURN mark } AS stale
