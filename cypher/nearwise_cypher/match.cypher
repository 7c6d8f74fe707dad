// The nodes that match every keyword, by text relevance (BM25).
// $query: keywords. $options: {limit: 10}.
WITH [$query] AS inputs, true AS listed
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
WITH manifest, prefix, sets[0] AS groups, changed OR NOT 'match' IN manifest._nw_current AS stale
// Intersect the keywords' posting lists. Each of a node's `terms` is [the keyword's IDF, its term frequency].
CALL (manifest, groups) {
  UNWIND groups AS group
  CALL (group) {
    CALL (group) {
      WITH group.keys AS keys, coalesce(group.word._nw_counts, group.weights) AS weights
      UNWIND range(0, size(keys) - 1) AS i RETURN keys[i] AS key, weights[i] AS weight
      UNION ALL
      UNWIND group.labels AS label UNWIND label._nw_nodes AS key RETURN key, 1 AS weight
    }
    WITH key, max(weight) AS weight
    RETURN collect([key, weight]) AS holders
  }
  WITH holders, log(1 + (manifest._nw_population - size(holders) + 0.5) / (size(holders) + 0.5)) AS rarity
  UNWIND holders AS holder
  WITH holder[0] AS key, collect([rarity, holder[1]]) AS terms WHERE size(terms) = size(groups)
  RETURN key, terms
}
// Neo4j reuses ids, and only a node that was indexed has _nw_since.
MATCH (node) WHERE elementId(node) = prefix + toString(key) AND node._nw_since IS NOT NULL
// BM25, with k1 = 1.2 and b = 0.75. `damping` is its length normalization.
WITH stale, node, 1.2 * (0.25 + 0.75 * node._nw_length / manifest._nw_mean_length) AS damping, terms
RETURN node, reduce(sum = 0.0, term IN terms | sum + term[0] * term[1] * 2.2 / (term[1] + damping)) AS score, stale
ORDER BY score DESC, labels(node), coalesce(node._nw_id, elementId(node)) LIMIT coalesce($options.limit, 10)
