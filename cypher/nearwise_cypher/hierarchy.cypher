// The Find nodes, ranked by their nearness to the Near nodes through common ancestors, read from the path labels.
// See Wong and Barg, "Optimizing Proximity Determination for Semistructured Data".
// $find, $near: keywords, a list of ids or nodes, or a map of id to rank.
// $options: {score: 'sum', exponent: 2, max_distance: null, require: 'any', limit: 10}.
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
WITH manifest, prefix, changed, sets,
     coalesce($options.score, 'sum') AS scoring, coalesce($options.require, 'any') AS required,
     toFloat(coalesce($options.exponent, 2)) AS exponent, coalesce($options.max_distance, 1e18) AS reach
WITH *, CASE
  WHEN manifest._nw_hierarchy IS NULL THEN 'No hierarchy: set near.hierarchy and run `nearwise index near`'
  WHEN $options.metric <> 'hierarchy' THEN 'This script has only metric hierarchy: call nearwise.near for the others'
  WHEN NOT scoring IN ['sum', 'max', 'belief'] THEN 'score must be sum, max or belief'
  WHEN NOT required IN ['any', 'all'] THEN 'require must be any or all'
  WHEN NOT coalesce(exponent >= 0 AND reach >= 0, false) THEN 'exponent and max_distance must be numbers, 0 or more'
  WHEN scoring = 'belief' AND any(set IN sets WHERE set[0].ranked AND any(rank IN set[0].weights WHERE rank > 1))
    THEN 'score belief takes initial ranks from 0 to 1' END AS fault
WHERE date(fault) IS NULL
CALL (prefix, sets, scoring, required, exponent, reach) {
  // The members of both sets. Part 0 is the Find set, and each further part gives one factor of the score.
  CALL (prefix, sets, required, reach) {
    UNWIND [0, 1] AS side UNWIND range(0, size(sets[side]) - 1) AS at
    WITH sets[side][at] AS group, side * CASE required WHEN 'all' THEN at + 1 ELSE 1 END AS part
    CALL (group) {
      UNWIND range(0, size(group.keys) - 1) AS i
      RETURN group.keys[i] AS key, CASE WHEN group.ranked THEN toFloat(group.weights[i]) ELSE 1.0 END AS rank
      UNION ALL
      UNWIND group.labels AS label UNWIND label._nw_nodes AS key RETURN key, 1.0 AS rank
    }
    WITH DISTINCT part, key, rank
    // Neo4j reuses ids, and only a node that was indexed has _nw_since.
    // A path label starts at a head, such as a root or a node with several parents. A head itself has no _nw_path.
    MATCH (node) WHERE elementId(node) = prefix + toString(key) AND node._nw_since IS NOT NULL
    WITH {node: node, part: part, rank: rank, path: coalesce(node._nw_path, [key])} AS member
    WITH member.path[0] AS head, collect(member) AS members
    // A head's ancestors are found once, for all the path labels that start at that head.
    CALL (prefix, head, reach) {
      MATCH (start) WHERE elementId(start) = prefix + toString(head)
      MATCH way = (start)<-[links*1..]-(ancestor) WHERE all(link IN links WHERE link._nw_edge IS NOT NULL)
      WITH ancestor, min(length(way)) AS steps WHERE steps <= reach
      RETURN collect([coalesce(ancestor._nw_path, [toInteger(last(split(elementId(ancestor), ':')))]), steps]) AS above
    }
    UNWIND members AS member
    WITH member {.*, above: above} AS member
    RETURN collect(CASE WHEN member.part = 0 THEN member END) AS finds, collect(CASE WHEN member.part > 0 THEN member END) AS nears
  }
  // Phase one: the Near encoding, as a row for each ancestor of each Near node.
  CALL (nears, reach) {
    UNWIND range(0, size(nears) - 1) AS n
    WITH n, nears[n].path AS path, nears[n].above AS above
    UNWIND [k IN range(1, size(path)) | [path[..k], size(path) - k]] + [a IN above | [a[0], a[1] + size(path) - 1]] AS up
    WITH n, up WHERE up[1] <= reach
    WITH up[0] AS ancestor, collect([n, up[1]]) AS below
    RETURN collect([ancestor, below]) AS encoding
  }
  // Phase two: a Find node's gate is the longest prefix of its path label that is in the encoding, or else its head.
  // Every path to a Near node passes through the gate, so Find nodes with the same gate share the work.
  CALL (finds, encoding) {
    CALL (finds, encoding) {
      UNWIND encoding AS row RETURN row[0] AS ancestor, null AS f
      UNION ALL
      UNWIND range(0, size(finds) - 1) AS f WITH f, finds[f].path AS path
      UNWIND range(1, size(path)) AS k RETURN path[..k] AS ancestor, f
    }
    WITH ancestor, collect(f) AS under, count(*) AS rows WHERE rows > size(under) OR size(ancestor) = 1
    UNWIND under AS f
    WITH f, max(size(ancestor)) AS shared
    WITH finds[f] AS find, shared
    WITH find.path[..shared] AS path, size(find.path) - shared AS rise, find.rank AS rank, collect(find) AS alike
    WITH path, collect({rise: rise, rank: rank, finds: alike}) AS cases
    RETURN collect({path: path, above: cases[0].finds[0].above, cases: cases}) AS gates
  }
  // Each gate's distance histogram (`profile`): how many Near nodes of each rank are at each distance from it.
  CALL (gates, encoding, nears, reach) {
    CALL (gates, encoding) {
      UNWIND encoding AS row RETURN row[0] AS ancestor, row[1] AS below, null AS arrival
      UNION ALL
      UNWIND range(0, size(gates) - 1) AS g WITH g, gates[g].path AS path, gates[g].above AS above
      UNWIND [k IN range(1, size(path)) | [path[..k], size(path) - k]] + [a IN above | [a[0], a[1] + size(path) - 1]] AS up
      RETURN up[0] AS ancestor, null AS below, [g, up[1]] AS arrival
    }
    WITH ancestor, collect(below)[0] AS below, collect(arrival) AS arrivals WHERE below IS NOT NULL
    UNWIND arrivals AS arrival UNWIND below AS near
    WITH arrival[0] * size(nears) + near[0] AS pair, min(arrival[1] + near[1]) AS steps WHERE steps <= reach
    WITH pair / size(nears) AS g, nears[pair % size(nears)] AS near, steps
    WITH g, near.part AS part, near.rank AS rank, steps, count(*) AS times
    RETURN g, part, collect([steps, rank, times]) AS profile
  }
  CALL (gates, g, profile, scoring, exponent, reach) {
    UNWIND gates[g].cases AS each
    WITH each, [p IN profile WHERE p[0] + each.rise <= reach |
      [each.rank * p[1] / (CASE WHEN p[0] + each.rise > 1 THEN p[0] + each.rise ELSE 1 END) ^ exponent, p[2]]] AS bonds
    WITH each, reduce(total = 0.0, bond IN bonds | CASE scoring
      WHEN 'sum' THEN total + bond[0] * bond[1]
      WHEN 'max' THEN CASE WHEN bond[0] > total THEN bond[0] ELSE total END
      ELSE reduce(belief = total, time IN range(1, bond[1]) | belief + bond[0] * (1 - belief)) END) AS factor
    UNWIND each.finds AS find
    RETURN find.node AS node, factor
  }
  WITH node, collect(factor) AS factors WHERE size(factors) = CASE required WHEN 'all' THEN size(sets[1]) ELSE 1 END
  WITH node, reduce(product = 1.0, factor IN factors | product * factor) AS score WHERE score > 0
  // Round to twelve digits, so that the order of the additions does not break ties.
  WITH node, score, 10 ^ (11 - floor(log10(score))) AS scale
  WITH node, CASE WHEN 1e-290 < score < 1e290 THEN round(score * scale) / scale ELSE score END AS score
  ORDER BY score DESC, labels(node), coalesce(node._nw_id, elementId(node)) LIMIT coalesce($options.limit, 10)
  RETURN collect([node, score]) AS hits
}
WITH hits, changed OR NOT 'hierarchy' IN manifest._nw_current AS stale
UNWIND hits AS hit
RETURN hit[0] AS node, hit[1] AS score, stale
