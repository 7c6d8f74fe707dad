// The Find nodes, ranked by their bonds to the Near nodes. A bond is the two nodes' ranks over distance ^ exponent.
// The distances come from the two-hop labels or the hub index, whichever is stored, or else from a traversal.
// See Goldman, Shivakumar, Venkatasubramanian and Garcia-Molina, "Proximity Search in Databases".
// $find, $near: keywords, a list of ids or nodes, or a map of id to rank.
// $options: {score: 'sum', exponent: 2, max_distance: <the setting>, require: 'any', method: 'auto', limit: 10}.
WITH [$find, $near] AS inputs, true AS listed
// <choose> This block is the same in every script that takes keywords. It turns each input (keywords, a list of ids or
// nodes, or a map of id to rank) into a set, which has one group for each keyword. A group holds the `keys` of the
// matching nodes, their `weights` (term frequencies, or ranks), and the `labels` that the keyword names. A key is the
// number that follows `prefix` in a node's elementId. A single word's keys and weights are stored on the node `word`.
// Lists are slow to read, so only its keys are copied into the group, and only if `listed` is true.
OPTIONAL MATCH (manifest:_nw_Manifest)
WITH inputs, listed, manifest, split(elementId(manifest), ':') AS parts
// Cypher cannot raise an error, so the message is parsed as a date, which fails and shows the message.
WHERE manifest._nw_population IS NOT NULL
   OR date('No index: run `nearwise index`, with --publish all' + left(coalesce(parts[0], ''), 0)) IS NULL
WITH manifest, reduce(text = '', part IN parts[..-1] | text + part + ':') AS prefix, COLLECT {
  UNWIND range(0, size(inputs) - 1) AS at
  WITH [inputs[at], 0][0] AS input, split(toStringOrNull(inputs[at]), '"') AS pieces
  // One plain word is the usual input, and needs no parsing.
  RETURN CASE WHEN input IS :: STRING NOT NULL AND pieces[0] = input AND pieces[0] =~ '[A-Za-z0-9]+'
                   AND NOT toLower(pieces[0]) IN manifest._nw_label_forms THEN
    [word IN [head(COLLECT { MATCH (w:_nw_Word {_nw_key: toLower(pieces[0])}) RETURN w })] |
      {word: word, keys: coalesce(CASE WHEN listed THEN word._nw_nodes END, []), weights: [], ranked: false, labels: []}]
  WHEN input IS :: STRING NOT NULL THEN COLLECT {
    UNWIND range(0, size(pieces) - 1) AS i
    WITH i % 2 = 1 AND i < size(pieces) - 1 AS quoted, pieces[i] AS piece
    UNWIND CASE WHEN quoted THEN [piece] ELSE split(piece, ' ') END AS token
    WITH DISTINCT quoted, CASE WHEN NOT quoted AND token STARTS WITH ':' THEN substring(token, 1) END AS label,
         [word IN split(CASE WHEN token =~ '[A-Za-z0-9]*' THEN toLower(token) ELSE
           reduce(text = '', c IN split(toLower(normalize(token, NFKD)), '') |
             text + CASE WHEN c =~ '[\\p{L}\\p{N}]' THEN c WHEN c =~ '\\p{M}' THEN '' ELSE ' ' END) END, ' ') WHERE word <> ''] AS words
    WHERE size(words) > 0
    WITH label, words, CASE WHEN NOT quoted THEN reduce(name = '', word IN words | name + word) END AS name
    WITH label, size(words) - 1 AS more, CASE WHEN name IN manifest._nw_label_forms THEN COLLECT {
           MATCH (l:_nw_Label) WHERE name IN l._nw_forms RETURN l } ELSE [] END AS labels,
         CASE WHEN label IS NULL AND size(words) = 1 THEN head(COLLECT { MATCH (w:_nw_Word {_nw_key: words[0]}) RETURN w }) END AS word,
         CASE WHEN label IS NULL AND size(words) > 1 THEN COLLECT {
           UNWIND words AS each MATCH (w:_nw_Word {_nw_key: each})
           WITH w._nw_nodes AS keys, w._nw_counts AS counts UNWIND range(0, size(keys) - 1) AS j
           WITH keys[j] AS key, counts[j] AS count ORDER BY key, count RETURN [key, count] } ELSE [] END AS pairs
    // A node matches a phrase if it is in every word's posting list, so its key repeats that often in the sorted `pairs`.
    WITH word, labels, [l IN labels WHERE l._nw_key = label] AS exact,
         [j IN range(0, size(pairs) - 1) WHERE pairs[j][0] = pairs[j + more][0] | pairs[j]] AS phrase
    RETURN {word: word, keys: coalesce(CASE WHEN listed THEN word._nw_nodes END, [pair IN phrase | pair[0]]),
            weights: [pair IN phrase | pair[1]], ranked: false, labels: CASE WHEN size(exact) > 0 THEN exact ELSE labels END}
  } WHEN input IS NULL THEN [] ELSE [pairs IN [COLLECT {
    UNWIND CASE WHEN input IS :: MAP THEN keys(input) ELSE input END AS item
    WITH DISTINCT CASE WHEN input IS :: MAP THEN input[item] ELSE 1 END AS weight,
         CASE WHEN item IS :: NODE THEN toInteger(last(split(elementId(item), ':'))) ELSE head(COLLECT {
           MATCH (page:_nw_Ids) WHERE page._nw_key >= item WITH page ORDER BY page._nw_key LIMIT 1
           WITH page._nw_ids AS ids, page._nw_nodes AS keys
           RETURN head([i IN range(0, size(ids) - 1) WHERE ids[i] = item | keys[i]]) }) END AS key
    WHERE key IS NOT NULL AND weight > 0
    RETURN [key, weight] }] | {keys: [pair IN pairs | pair[0]], weights: [pair IN pairs | pair[1]], ranked: true, labels: []}] END
} AS sets
// A few nodes hold their own key in _nw_witness. `misses` has an item for each such key whose node is gone, and the
// item is true if another indexed node has the key, which means that Neo4j has renumbered the nodes.
WITH manifest, prefix, sets, COLLECT {
  UNWIND manifest._nw_witnesses AS mark OPTIONAL MATCH (witness) WHERE elementId(witness) = prefix + toString(mark)
  WITH mark, witness WHERE coalesce(witness._nw_witness, -1) <> mark RETURN witness._nw_since IS NOT NULL } AS misses
WHERE date(CASE WHEN true IN misses THEN 'The ids of the nodes have changed: run `nearwise index`' END) IS NULL
WITH manifest, prefix, sets, size(misses) > 0 OR COUNT { MATCH () } <> manifest._nw_node_count
     OR COUNT { MATCH ()-[]->() } <> manifest._nw_relationship_count AS changed
// </choose>
WITH manifest, prefix, sets, changed OR NOT 'near' IN manifest._nw_current AS stale,
     coalesce($options.score, 'sum') AS scoring, coalesce($options.require, 'any') AS required,
     coalesce($options.method, 'auto') AS asked, toFloat(coalesce($options.exponent, 2)) AS exponent,
     coalesce($options.max_distance, manifest._nw_near_max_distance) AS reach, manifest._nw_near_methods AS methods,
     manifest._nw_near_scale AS scale, manifest._nw_near_radix AS radix
WHERE date(CASE
  WHEN methods IS NULL THEN 'No distance index: run `nearwise index near`'
  WHEN $options.metric <> 'shortest' THEN 'This script has only metric shortest: call nearwise.near for the others'
  WHEN NOT scoring IN ['sum', 'max', 'belief'] THEN 'score must be sum, max or belief'
  WHEN NOT required IN ['any', 'all'] THEN 'require must be any or all'
  WHEN NOT asked IN ['auto', 'scan', 'hubs', 'labels'] THEN 'method must be auto, scan, hubs or labels'
  WHEN NOT coalesce(exponent >= 0 AND reach >= 0, false) THEN 'exponent and max_distance must be numbers, 0 or more'
  WHEN scoring = 'belief' AND any(set IN sets WHERE set[0].ranked AND any(rank IN set[0].weights WHERE rank > 1))
    THEN 'score belief takes initial ranks from 0 to 1' END) IS NULL
// The Near nodes. The score has one factor for each part: a part is one keyword under require 'all', or else all nodes.
// Neo4j reuses ids, and only a node that was indexed has _nw_since.
CALL (prefix, sets, required) {
  UNWIND range(0, size(sets[1]) - 1) AS at
  WITH sets[1][at] AS group, CASE required WHEN 'all' THEN at ELSE 0 END AS part
  WITH group, part, reduce(keys = group.keys, label IN group.labels | keys + label._nw_nodes) AS keys
  UNWIND range(0, size(keys) - 1) AS i
  WITH DISTINCT part, keys[i] AS key, CASE WHEN group.ranked THEN toFloat(group.weights[i]) ELSE 1.0 END AS rank
  MATCH (near) WHERE elementId(near) = prefix + toString(key) AND near._nw_since IS NOT NULL
  RETURN collect(near) AS nears, collect(rank) AS ranks, collect(part) AS parts
}
// Distances are in fixed point: each is an integer, the real distance times `scale`.
// Method 'auto' compares the estimated costs of the index and of a traversal, in rough microseconds.
WITH manifest, prefix, stale, sets[0] AS groups, nears, ranks, parts, scoring, exponent, scale, radix, asked, methods,
     CASE required WHEN 'all' THEN size(sets[1]) ELSE 1 END AS factors, manifest._nw_near_weighted AS weighted,
     CASE WHEN reach * scale < manifest._nw_near_longest THEN toInteger(reach * scale * (1 + 1e-11))
          ELSE manifest._nw_near_longest END AS bound,
     reduce(n = 0, g IN sets[0] | reduce(m = n + size(g.keys), label IN g.labels | m + label._nw_size)) AS sought
WITH prefix, stale, groups, nears, ranks, parts, scoring, exponent, scale, radix, factors, bound,
     // In a stale graph, a label may be on nodes that were not indexed, so its stored list is worth reading.
     sought < 2 * size(nears) * manifest._nw_near_reached AND (stale OR 4 * sought < manifest._nw_population) AS few,
     CASE WHEN bound / manifest._nw_near_step < manifest._nw_population THEN bound / manifest._nw_near_step
          ELSE manifest._nw_population END AS hops,
     NOT weighted AND 2 < bound <= 4 AS short, CASE
  WHEN bound >= radix OR asked = 'scan' THEN 'scan'
  WHEN asked IN methods THEN asked
  WHEN (sought + size(nears)) * manifest._nw_near_length
       + 4.0 * sought * size(nears) * manifest._nw_near_reached / (manifest._nw_population + 1)
       < size(nears) * manifest._nw_near_reached * CASE WHEN weighted OR bound > 4 THEN 12 ELSE 3 END THEN methods[0]
  ELSE 'scan' END AS method
// An aggregation drops the variables that are out of scope, which Neo4j would otherwise copy into every row.
WITH prefix, stale, groups, nears, ranks, parts, scoring, exponent, scale, radix, factors, bound, few, hops, short,
     method, count(*) AS one
// `finds` are the keys of the Find nodes, and a traversal is `filtered` by them if they are few. If they are many, they
// are not `resolved`: the nodes of a label are not listed, and only the best nodes are tested, at the end.
WITH *, method = 'scan' AND few AS filtered, size(prefix) AS cut, scoring = 'belief' OR factors > 1 AS itemised,
     any(g IN groups WHERE g.ranked AND any(rank IN g.weights WHERE rank <> 1)) AS ranked
WITH *, filtered OR method <> 'scan' AS resolved,
     method = 'scan' AND short AND scoring = 'sum' AND factors = 1 AND NOT ranked AS plain
WITH *, reduce(names = [], g IN groups | names + [label IN g.labels | label._nw_key]) AS names,
     reduce(keys = [], g IN groups |
       reduce(more = keys + g.keys, label IN CASE WHEN resolved THEN g.labels ELSE [] END | more + label._nw_nodes)) AS finds
// Neo4j hashes a list for IN only from 128 items up, so the list is padded with negative numbers.
WITH *, finds + range(-128, -1) AS wanted,
     CASE WHEN size(groups) = 1 AND size(names) = 1 AND size(groups[0].keys) = 0 AND NOT stale
          THEN groups[0].labels[0] END AS sole // the label, if Find is just that
CALL (*) {
  CALL (*) {
    // The fast path for the default options: a breadth-first search. Neo4j takes only a literal for its depth.
    UNWIND CASE WHEN plain THEN range(0, size(nears) - 1) END AS n
    WITH nears[n] AS near, [d IN [1, 1, 2, 3, 4] | CASE WHEN d <= bound THEN ranks[n] / d ^ exponent ELSE 0.0 END] AS bonds
    CALL (near) { MATCH path = (near)-[*0..4]-(node) RETURN node, min(length(path)) AS distance }
    // Cutting each node's key from its elementId costs less than looking the Find nodes up by their keys.
    WITH node, bonds, distance
    WHERE CASE WHEN filtered THEN toInteger(substring(elementId(node), cut)) IN wanted ELSE true END
    WITH node, sum(bonds[distance]) AS score
    RETURN score, collect(node) AS tied
    UNION ALL
    // The general path has two kinds of row: a Find node with its rank, and a node with its distance from Near node n.
    // Neo4j sets up a subquery only when a row reaches it, so this WHERE saves the fast path that work.
    WITH * WHERE NOT plain
    CALL (prefix, groups, nears, finds, scale, radix, bound, hops, short, ranked, method) {
      UNWIND CASE WHEN ranked THEN range(0, size(groups[0].keys) - 1) END AS f
      MATCH (node) WHERE elementId(node) = prefix + toString(groups[0].keys[f])
      RETURN node, toFloat(groups[0].weights[f]) AS rank, null AS n, null AS distance
      UNION ALL
      // With an index: the Near nodes' distances to each hub. An index entry is hub * radix + distance, and a shortest
      // path goes through a hub that both of its ends list.
      WITH * WHERE method <> 'scan'
      CALL (prefix, nears, radix, bound, method) {
        UNWIND range(0, size(nears) - 1) AS n
        WITH n, nears[n] AS near
        UNWIND CASE method WHEN 'labels' THEN toIntegerList(split(near._nw_two_hop, ' '))
               ELSE coalesce(near._nw_interior, []) + COLLECT {
          UNWIND near._nw_border AS first MATCH (hub) WHERE elementId(hub) = prefix + toString(first / radix)
          UNWIND [entry IN hub._nw_hub_distances WHERE first % radix + entry % radix <= bound] AS entry
          RETURN DISTINCT entry + first % radix } END AS entry
        RETURN collect(entry / radix) + range(-128, -1) AS hubs, collect([entry / radix, [n, entry % radix], null]) AS departures
      }
      // With a small bound, the entries that can lead to a Near node are few. So they are listed as text, and a Find
      // node's other entries need no parsing.
      WITH *, CASE WHEN method = 'labels' AND bound <= 8 THEN COLLECT {
        UNWIND departures AS row UNWIND range(0, bound - row[1][1]) AS rest
        RETURN DISTINCT toString(row[0] * radix + rest) } + range(-128, -1) END AS useful
      // Find nodes that list the same hubs at the same distances form one class, which is joined to the Near nodes once.
      CALL (prefix, finds, hubs, useful, radix, method) {
        // One look-up with a list of ids takes half as long as a look-up for each.
        MATCH (find) WHERE elementId(find) IN [key IN finds | prefix + key]
        WITH DISTINCT find
        WITH find, CASE WHEN useful IS NOT NULL THEN [entry IN split(find._nw_two_hop, ' ') WHERE entry IN useful | toInteger(entry)]
          ELSE [entry IN CASE method WHEN 'labels' THEN toIntegerList(split(find._nw_two_hop, ' '))
                ELSE coalesce(find._nw_border, []) + toInteger(substring(elementId(find), size(prefix))) * radix END
                WHERE entry / radix IN hubs] END AS entries
        WITH entries, collect(find) AS alike WHERE size(entries) > 0
        RETURN collect(entries) AS lists, collect(alike) AS classes
      }
      CALL (nears, departures, lists, radix, bound) {
        UNWIND departures + COLLECT {
          UNWIND range(0, size(lists) - 1) AS c UNWIND lists[c] AS entry
          RETURN [entry / radix, null, [c * size(nears), entry % radix]] } AS row
        WITH row[0] AS hub, collect(row[1]) AS ways, collect(row[2]) AS arrivals
        UNWIND arrivals AS arrival
        WITH arrival[0] AS base, arrival[1] AS first, ways
        UNWIND [way IN ways WHERE first + way[1] <= bound] AS way
        RETURN base + way[0] AS pair, min(first + way[1]) AS distance
      }
      UNWIND classes[pair / size(nears)] AS node
      RETURN node, null AS rank, pair % size(nears) AS n, distance
      UNION ALL
      UNWIND CASE WHEN method = 'scan' AND short THEN range(0, size(nears) - 1) END AS n
      WITH n, nears[n] AS near
      CALL (near) { MATCH path = (near)-[*0..4]-(node) RETURN node, min(length(path)) AS distance }
      RETURN node, null AS rank, n, CASE WHEN distance <= bound THEN distance END AS distance
      UNION ALL
      // Bellman-Ford, for any weights and bound: relax the relationships of the nodes whose distance fell, until none does.
      UNWIND CASE WHEN method = 'scan' AND NOT short THEN range(0, size(nears) - 1) END AS n
      UNWIND reduce(state = [true, [[nears[n], 0, true]]], hop IN range(1, hops) |
        CASE WHEN NOT state[0] THEN state ELSE [offers IN [COLLECT {
          UNWIND state[1] AS known UNWIND CASE WHEN known[2] THEN [null, known[0]] ELSE [null] END AS from
          OPTIONAL MATCH (from)-[link]-(to)
          WITH CASE WHEN link IS NULL THEN [known[0], known[1], false]
               ELSE [to, known[1] + coalesce(link._nw_weight, toInteger(scale)), true] END AS offer WHERE offer[1] <= bound
          RETURN offer ORDER BY offer }] |
          [least IN [[i IN range(0, size(offers) - 1) WHERE i = 0 OR offers[i][0] <> offers[i - 1][0] | offers[i]]] |
            [any(each IN least WHERE each[2]), least]][0]][0] END)[1] AS row
      RETURN row[0] AS node, null AS rank, n, row[1] AS distance
    }
    WITH node, rank, n, ranks[n] / CASE WHEN distance <= scale THEN 1 ELSE (distance / scale) ^ exponent END AS bond
    WHERE CASE WHEN filtered THEN toInteger(substring(elementId(node), cut)) IN wanted ELSE true END
    WITH node, coalesce(max(rank), 1) AS rank, sum(bond) AS total, max(bond) AS most,
         collect(CASE WHEN itemised AND bond > 0 THEN [parts[n], bond] END) AS bonds
    WITH node, CASE WHEN itemised THEN reduce(product = 1.0, part IN range(0, factors - 1) |
        product * reduce(s = 0.0, b IN [b IN bonds WHERE b[0] = part | rank * b[1]] |
          CASE scoring WHEN 'sum' THEN s + b WHEN 'belief' THEN s + b * (1 - s) ELSE CASE WHEN b > s THEN b ELSE s END END))
      ELSE rank * CASE scoring WHEN 'sum' THEN total ELSE most END END AS score
    RETURN score, collect(node) AS tied
  }
  // Round to twelve digits, so that the order of the additions does not break ties.
  WITH score, tied, 10 ^ (11 - floor(log10(score))) AS digits WHERE score > 0
  WITH CASE WHEN 1e-290 < score < 1e290 THEN round(score * digits) / digits ELSE score END AS score, collect(tied) AS tied
  RETURN score, tied ORDER BY score DESC
}
// Properties are read only for the best scores: to break ties by id, and to test for Find nodes if not `resolved`.
CALL (prefix, resolved, names, finds, wanted, cut, sole, tied) {
  WITH reduce(nodes = [], some IN tied | nodes + some) AS nodes
  // A tie can have tens of thousands of nodes. A label's own list is in the right order, and spares reading their ids.
  WITH nodes, coalesce(size(nodes) > 128 AND 20 * size(nodes) > sole._nw_size
                       AND size([node IN nodes[..128] WHERE names[0] IN labels(node)]) > 16, false) AS vast
  CALL (prefix, sole, nodes, vast) {
    UNWIND CASE WHEN vast THEN sole._nw_nodes END AS key
    MATCH (node) WHERE elementId(node) = prefix + key AND node IN nodes
    WITH node LIMIT coalesce($options.limit, 10)
    RETURN collect(node) AS first
  }
  UNWIND [node IN CASE WHEN vast THEN first ELSE nodes END WHERE CASE
    WHEN resolved THEN node._nw_since IS NOT NULL
    WHEN size(finds) > 0 AND toInteger(substring(elementId(node), cut)) IN wanted THEN node._nw_since IS NOT NULL
    ELSE size(names) > 0 AND any(name IN labels(node) WHERE name IN names) END] AS node
  RETURN node ORDER BY labels(node), coalesce(node._nw_id, elementId(node)) LIMIT coalesce($options.limit, 10)
}
RETURN node, score, stale LIMIT coalesce($options.limit, 10)
