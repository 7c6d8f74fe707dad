// The nodes that match every keyword and that a start reaches, itself included, by text relevance (BM25).
// $start: an id or a list of ids. $query: keywords, or '' for the whole scope.
// $options: {via: a type or a list of types (default: all), direction: 'out', max_depth: null, limit: 10}.
// It tests matches against the starts' stored ranges of positions (an interval labelling), or traverses the scope.
// See Clifton and Garcia-Molina, "Indexing in a Hypertext Database".
WITH [[] + $start, $query] AS inputs, false AS listed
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
WITH manifest, prefix, sets[1] AS groups, coalesce($options.direction, 'out') AS direction, $options.max_depth AS depth,
     [] + $options.via AS via,
     COLLECT { UNWIND sets[0][0].keys AS key MATCH (start) WHERE elementId(start) = prefix + toString(key)
               AND start._nw_since IS NOT NULL RETURN start } AS starts,
     changed OR NOT 'match' IN manifest._nw_current AS stale
// A scope is identified by a string with a digit for each type: 1 if the scope follows that type, and otherwise 0.
WITH *, CASE WHEN NOT stale AND 'within' IN manifest._nw_current THEN reduce(digits = '', type IN manifest._nw_scope_choices |
  digits + CASE WHEN via IS NULL OR type IN via THEN '1' ELSE '0' END) END AS follows, manifest._nw_scope_follows AS scopes
WHERE date(CASE
  WHEN NOT direction IN ['out', 'in', 'both'] THEN "direction must be 'out', 'in' or 'both'"
  WHEN NOT depth IS :: INTEGER OR depth < 0 THEN 'max_depth must be a whole number, 0 or more'
  WHEN size(starts) < size([] + $start) AND size(starts) < COUNT { UNWIND [] + $start AS id RETURN DISTINCT id }
    THEN 'start has an id that no indexed node has'
  WHEN follows IS NOT NULL
    THEN 'via: no relationship has the type ' + head([type IN via WHERE NOT type IN manifest._nw_scope_choices])
  END) IS NULL

// The names of the scope's properties, and each start's ranges as `bounds`: [first, end, first, end, ...]. A strongly
// connected component keeps its ranges on its first node. `steps` are the strides of a binary search in the bounds.
WITH *, head([i IN range(0, size(scopes) - 1) WHERE scopes[i] = follows AND depth IS NULL AND direction <> 'both' |
  i + '_' + direction]) AS suffix
WITH *, '_nw_position_' + suffix AS position, COLLECT {
  UNWIND CASE WHEN suffix IS NOT NULL THEN starts END AS start
  WITH start['_nw_scope_' + suffix] AS own
  WITH CASE WHEN size(own) = 1 THEN head(COLLECT {
    MATCH (first) WHERE elementId(first) = prefix + toString(own[0]) RETURN first['_nw_scope_' + suffix] }) ELSE own END AS bounds
  WHERE size(bounds) > 1
  RETURN {bounds: bounds, steps: [power IN range(toInteger(log(size(bounds) + 1) / log(2)), 0, -1) | toInteger(2 ^ power)]}
} AS anchors
// The ranges are used if every start has them, unless the scope is so small that a traversal is quicker.
WITH *, size(groups) > 0 AND size(anchors) = size(starts) AND any(anchor IN anchors WHERE size(anchor.bounds) > 400
        OR reduce(sum = 0, i IN range(0, size(anchor.bounds) - 1, 2) | sum + anchor.bounds[i + 1] - anchor.bounds[i]) > 200) AS ranged,
     CASE WHEN any(group IN groups WHERE group.word IS NULL OR size(group.labels) > 0) THEN null
          WHEN size(groups) = 1 THEN [groups[0].word]
          ELSE COLLECT { UNWIND groups AS group RETURN group.word AS word ORDER BY word._nw_size } END AS words
// `words` is null unless each keyword is one word and names no label. The rarest word comes first.
WITH *, CASE WHEN ranged THEN words[0]._nw_counts END AS counts, CASE WHEN ranged THEN words[0]._nw_nodes END AS holders
// A frequent word has a table, which is a byte array indexed by key. Each byte is the node's term frequency minus 128.
// Tables are read last, because Neo4j unpacks every list of integers at the cost of the longest value read so far.
WITH *, CASE WHEN ranged THEN [word IN words[1..] | word._nw_table] END AS tables
WITH *, coalesce(none(table IN tables WHERE table IS NULL), false) AS probed

CALL (*) {
  // Scan the rarest word's posting list, and look each node up in the other words' tables. A run is the nodes that have
  // the same term frequencies. The posting list is in descending BM25 order, and so is each run, so a run is read only
  // until it fills the limit. `rarities` are the words' IDFs.
  UNWIND CASE WHEN probed THEN [range(0, size(holders) - 1)] END AS entries
  WITH entries, [word IN words | log(1 + (manifest._nw_population - word._nw_size + 0.5) / (word._nw_size + 0.5))] AS rarities
  CALL (tables, holders, counts, entries) {
    // Null stands for the longest run, the nodes that hold each word once, which is filtered only as it is read.
    RETURN null AS run
    UNION ALL
    // The other runs have a word more than once, so two term frequencies add up to more than 2, which is -126 here.
    UNWIND tables AS table
    UNWIND [i IN entries WHERE table[holders[i]] + counts[i] > -126] AS i
    WITH i, [each IN tables | each[holders[i]]] + counts[i] AS held
    WITH held, collect(DISTINCT i) AS run WHERE all(byte IN held WHERE byte > -128)
    RETURN run
  }
  CALL (manifest, prefix, position, anchors, tables, holders, counts, entries, rarities, run) {
    // The longest run is filtered a page at a time, since a list's item costs less than a row.
    UNWIND CASE WHEN run IS NULL THEN range(0, size(entries) - 1, 32) ELSE [0] END AS page
    UNWIND coalesce(run, reduce(kept = entries[page..page + 32], table IN tables |
      [i IN kept WHERE table[holders[i]] = -127 AND counts[i] = 1])) AS i
    MATCH (node) WHERE elementId(node) = prefix + holders[i]
    // Binary search: a position is in a range if the last bound at or below it is a `first`, which has an even index.
    WITH node, i, node[position] AS place WHERE any(anchor IN anchors WHERE
      reduce(at = -1, step IN anchor.steps | CASE WHEN anchor.bounds[at + step] <= place THEN at + step ELSE at END) % 2 = 0)
    WITH node, i LIMIT coalesce($options.limit, 10)
    WITH node, [counts[i]] + [table IN tables | table[holders[i]] + 128] AS held,
         1.2 * (0.25 + 0.75 * node._nw_length / manifest._nw_mean_length) AS damping
    RETURN node, reduce(sum = 0.0, w IN range(0, size(held) - 1) |
      sum + rarities[w] * held[w] * 2.2 / (held[w] + damping)) AS score
  }
  RETURN node, score
  UNION ALL
  // Otherwise whole posting lists are intersected. Without ranges, a traversal gives the scope as one more list of keys.
  UNWIND CASE WHEN NOT probed THEN manifest._nw_node_count END AS nodes
  CALL (*) {
    CALL (starts, via, direction, depth, nodes, ranged) {
      UNWIND CASE WHEN NOT ranged AND depth IS NULL AND direction = 'out' THEN starts END AS start
      MATCH (start)-[links*0..]->(node) WHERE all(link IN links WHERE via IS NULL OR type(link) IN via)
      RETURN DISTINCT node
      UNION ALL
      UNWIND CASE WHEN NOT ranged AND depth IS NULL AND direction = 'in' THEN starts END AS start
      MATCH (start)<-[links*0..]-(node) WHERE all(link IN links WHERE via IS NULL OR type(link) IN via)
      RETURN DISTINCT node
      UNION ALL
      UNWIND CASE WHEN depth IS NULL AND direction = 'both' THEN starts END AS start
      MATCH (start)-[links*0..]-(node) WHERE all(link IN links WHERE via IS NULL OR type(link) IN via)
      RETURN DISTINCT node
      UNION ALL
      // A pattern's length cannot be a parameter, so this breadth-first search takes one level at a time.
      WITH * WHERE depth IS NOT NULL
      UNWIND reduce(walk = {seen: starts, done: 0}, step IN range(1, CASE WHEN depth < nodes THEN depth ELSE nodes END) |
             CASE WHEN walk.done = size(walk.seen) THEN walk ELSE {done: size(walk.seen), seen: COLLECT {
        UNWIND walk.seen AS node RETURN node
        UNION
        UNWIND walk.seen[walk.done..] AS last MATCH (last)-[link]-(node)
        WHERE (via IS NULL OR type(link) IN via)
          AND CASE direction WHEN 'out' THEN startNode(link) = last WHEN 'in' THEN endNode(link) = last ELSE true END
        RETURN node }} END).seen AS node
      RETURN node
    }
    RETURN collect(toInteger(substring(elementId(node), size(prefix)))) AS scope
  }
  CALL (manifest, groups, scope) {
    UNWIND groups AS group
    WITH group.labels AS labels, coalesce(group.word._nw_nodes, group.keys) AS keys,
         coalesce(group.word._nw_counts, group.weights) AS weights
    CALL (labels, keys, weights) {
      UNWIND CASE WHEN size(labels) > 0 THEN [[keys, weights]] + [label IN labels | [label._nw_nodes, []]] END AS part
      UNWIND range(0, size(part[0]) - 1) AS i
      WITH part[0][i] AS key, max(coalesce(part[1][i], 1)) AS weight
      RETURN collect(key) AS members, collect(weight) AS greatest
    }
    WITH CASE WHEN size(labels) > 0 THEN members ELSE keys END AS keys,
         CASE WHEN size(labels) > 0 THEN greatest ELSE weights END AS weights
    WITH keys, weights, log(1 + (manifest._nw_population - size(keys) + 0.5) / (size(keys) + 0.5)) AS rarity
    UNWIND range(0, size(keys) - 1) AS i
    RETURN keys[i] AS key, [rarity, weights[i]] AS term
    UNION ALL
    UNWIND scope AS key RETURN key, [0, 0] AS term
  }
  WITH key, collect(term) AS terms WHERE size(terms) = size(groups) + CASE WHEN ranged THEN 0 ELSE 1 END
  // Neo4j reuses ids, and only a node that was indexed has _nw_since.
  MATCH (node) WHERE elementId(node) = prefix + toString(key) AND (size(groups) = 0 OR node._nw_since IS NOT NULL)
  WITH node, terms, 1.2 * (0.25 + 0.75 * node._nw_length / manifest._nw_mean_length) AS damping
  WITH node, reduce(sum = 0.0, term IN terms | sum + term[0] * term[1] * 2.2 / (term[1] + coalesce(damping, 1))) AS score
  ORDER BY score DESC, labels(node), coalesce(node._nw_id, elementId(node))
  WITH node, score, CASE WHEN ranged THEN node[position] END AS place WHERE NOT ranged OR any(anchor IN anchors WHERE
    reduce(at = -1, step IN anchor.steps | CASE WHEN anchor.bounds[at + step] <= place THEN at + step ELSE at END) % 2 = 0)
  RETURN node, score LIMIT coalesce($options.limit, 10)
}
RETURN node, score, stale
ORDER BY score DESC, labels(node), coalesce(node._nw_id, elementId(node)) LIMIT coalesce($options.limit, 10)
