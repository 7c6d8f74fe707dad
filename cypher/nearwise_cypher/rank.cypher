// The authorities on some keywords, by ObjectRank; for an empty query, the global rank.
// $query: keywords, a list of ids or nodes, or a map of id to weight.
// $options: {label: null, require: 'all', global_weight: 0, normalize: false, profile: null, limit: 10, tolerance: …}.
// It reads the stored rank lists. If those cannot settle the answer, it runs forward push along the transfer rates.
// `settled` is false if the answer is still in doubt. The scores are then lower bounds, and a lower `tolerance` helps.
// See Balmin, Hristidis and Papakonstantinou, "ObjectRank: Authority-Based Keyword Search in Databases".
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
WITH manifest, prefix, changed, sets[0] AS groups, coalesce('_' + replace($options.profile, '-', '_'), '') AS profile
WITH *, manifest['_nw_rank_damping' + profile] AS damping, coalesce($options.require, 'all') AS require
WHERE date(CASE WHEN damping IS NULL THEN 'No rank index' + coalesce(' for the profile ' + $options.profile, '') + ': run `nearwise index rank`'
                WHEN NOT require IN ['all', 'any'] THEN 'require must be all or any' END) IS NULL
WITH manifest, prefix, changed, groups, profile, damping, require = 'all' AS every, coalesce($options.limit, 10) AS wanted,
     coalesce($options.global_weight, 0) AS weight,
     coalesce($options.tolerance, CASE WHEN manifest._nw_relationship_count <= 2000 THEN 1e-11 ELSE 1e-6 END) AS tolerance,
     COLLECT { MATCH (l:_nw_Label) WHERE l._nw_key = $options.label OR toLower($options.label) IN l._nw_forms
               RETURN l._nw_key } AS named
WITH *, CASE WHEN $options.label IN named THEN [$options.label] WHEN $options.label IS NOT NULL THEN named END AS allowed
// Each keyword's base set, and its rank list if it has one. A list's key is a hash of its base set.
CALL (manifest, groups, profile) {
  UNWIND groups AS group
  WITH group, CASE WHEN size(group.labels) = 0 THEN group.keys ELSE COLLECT {
    UNWIND [group.keys] + [l IN group.labels | l._nw_nodes] AS keys UNWIND keys AS key RETURN DISTINCT key } END AS keys
  WITH group, keys, reduce(hash = 0, t IN [key IN keys | (key * 48271 + manifest['_nw_rank_seed' + profile]) % 2147483647] |
    (hash + t * t % 2147483647 * (t * t % 2147483647 * t % 2147483647)) % 4611686018427387904) AS hash
  OPTIONAL MATCH (list:_nw_RankList {_nw_key: hash}) WHERE NOT group.ranked
  RETURN collect({keys: keys, weights: CASE WHEN group.ranked THEN group.weights END, list: list,
    exponent: CASE WHEN $options.normalize AND size(keys) > 0 THEN log(2) / log(1 + size(keys)) ELSE 1 END}) AS words
}
// The first attempt reads only the lists. The second adds forward push, and runs only if the first is in doubt.
UNWIND [false, true] AS pushing
CALL (prefix, profile, damping, tolerance, words, pushing) {
  UNWIND range(0, size(words) - 1) AS at
  WITH at, words[at] AS word
  // Forward push. Each entry of the state is [node, rank so far, residual, the residual above which the node pushes].
  WITH at, word, CASE WHEN pushing THEN reduce(sum = 0.0, w IN coalesce(word.weights, [size(word.keys)]) | sum + w) END AS total
  WITH at, word, reduce(state = COLLECT {
      UNWIND CASE WHEN pushing THEN range(0, size(word.keys) - 1) END AS i
      MATCH (node) WHERE elementId(node) = prefix + toString(word.keys[i]) AND node._nw_since IS NOT NULL
      RETURN [node, 0.0, (1 - damping) * coalesce(word.weights[i], 1) / total, tolerance * COUNT { (node)--() }] },
    step IN range(1, toInteger(log(tolerance) / log(damping))) |
    CASE WHEN none(entry IN state WHERE entry[2] > entry[3]) THEN state ELSE COLLECT {
      // Aggregates are not allowed in a reduce, so the terms are sorted by node, and each node's run of terms is summed.
      WITH COLLECT {
        UNWIND state AS entry
        WITH entry[0] AS source, entry, CASE WHEN entry[2] > entry[3] THEN entry[2] ELSE 0.0 END AS sent
        CALL (source, entry, sent, damping, profile) {
          RETURN [source, entry[1] + sent, entry[2] - sent] AS term
          UNION ALL
          WITH source WHERE sent > 0 MATCH (source)-[r]->(other)
          RETURN [other, 0.0, damping * sent * r['_nw_rank_forward' + profile]] AS term
          UNION ALL
          WITH source WHERE sent > 0 MATCH (source)<-[r]-(other)
          RETURN [other, 0.0, damping * sent * r['_nw_rank_backward' + profile]] AS term
        }
        WITH term WHERE term[2] IS NOT NULL RETURN term ORDER BY term[0] } AS terms
      WITH terms, [i IN range(0, size(terms)) WHERE i IN [0, size(terms)] OR terms[i][0] <> terms[i - 1][0]] AS firsts
      UNWIND range(1, size(firsts) - 1) AS i
      WITH terms[firsts[i - 1]][0] AS node, terms[firsts[i - 1]..firsts[i]] AS run
      RETURN [node, reduce(sum = 0.0, term IN run | sum + term[1]), reduce(sum = 0.0, term IN run | sum + term[2]),
              tolerance * COUNT { (node)--() }] } END) AS state
  // `error` bounds what the residuals could still add to any rank, and `cut` bounds the rank of a node that was not met.
  WITH at, word.list AS list, state, CASE WHEN pushing OR size(word.keys) = 0
    THEN reduce(sum = 0.0, entry IN state | sum + entry[2]) * damping / (1 - damping) ELSE 1.0 END AS error
  WITH at, list, state, error, CASE WHEN list._nw_cut < error THEN list._nw_cut ELSE error END AS cut
  CALL (prefix, at, list, state, error) {
    CALL (prefix, list, state) {
      UNWIND state AS entry RETURN entry[0] AS node, entry[1] + entry[2] AS rank, 1 AS unlisted
      UNION ALL
      UNWIND range(0, coalesce(size(list._nw_nodes), 0) - 1) AS i
      MATCH (node) WHERE elementId(node) = prefix + toString(list._nw_nodes[i]) AND node._nw_since IS NOT NULL
      RETURN node, list._nw_ranks[i] AS rank, 0 AS unlisted
    }
    WITH node, max(rank) AS rank, min(unlisted) AS unlisted
    RETURN collect({node: node, at: at, least: rank, most: CASE WHEN unlisted = 0 THEN rank
      WHEN list._nw_cut < rank + error THEN list._nw_cut ELSE rank + error END}) AS bounds
  }
  RETURN collect(bounds) AS bounds, collect(cut) AS cuts
}
// The lower and upper bound of each node's score. A null node stands for all the nodes that were not met.
CALL (manifest, profile, every, wanted, weight, allowed, words, bounds, cuts) {
  CALL (bounds, profile) {
    UNWIND bounds AS each UNWIND each AS bound RETURN bound.node AS node, collect(bound) AS own
    UNION ALL
    UNWIND CASE WHEN size(bounds) > 0 THEN [[]] END AS own RETURN null AS node, own
    UNION ALL
    UNWIND CASE WHEN size(bounds) = 0 THEN [[]] END AS own
    CALL (profile) { MATCH (node) WHERE node['_nw_rank' + profile] IS NOT NULL RETURN node }
    RETURN node, own
  }
  WITH node, own WHERE node IS NULL OR allowed IS NULL OR any(label IN labels(node) WHERE label IN allowed)
  WITH node, [at IN range(0, size(words) - 1) | coalesce(head([b IN own WHERE b.at = at]), {least: 0.0, most: cuts[at]})] AS own,
       CASE WHEN node IS NULL THEN manifest['_nw_rank_highest' + profile] ELSE coalesce(node['_nw_rank' + profile], 0.0) END AS global
  WITH node, [side IN ['least', 'most'] | CASE WHEN size(words) = 0 THEN global ELSE global ^ weight *
    reduce(score = CASE WHEN every THEN 1.0 ELSE 0.0 END, rank IN [at IN range(0, size(words) - 1) | own[at][side] ^ words[at].exponent] |
      CASE WHEN every THEN score * rank ELSE score + rank * (1 - score) END) END] AS scores
  WITH node, scores[0] AS least, scores[1] AS most WHERE most > 0
  WITH node, least, most ORDER BY round(log(least + 1e-300), 5) DESC, labels(node), coalesce(node._nw_id, elementId(node))
  WITH collect([node, least, most]) AS rows
  WITH rows, [row IN rows[..wanted] WHERE row[1] > 0] AS hits
  RETURN hits, all(hit IN hits WHERE hit[2] <= 1.002 * hit[1]) AND (wanted = 0 OR
    all(row IN rows[size(hits)..] WHERE row[2] <= CASE WHEN size(hits) = wanted THEN 1.002 * hits[-1][1] ELSE 1e-6 * hits[-1][1] END)) AS settled
}
WITH manifest, changed, hits, coalesce(settled, false) AS settled, pushing WHERE settled OR pushing
WITH manifest, changed, hits, settled LIMIT 1
WITH hits, settled, changed OR NOT 'rank' IN manifest._nw_current AS stale
UNWIND hits AS hit
RETURN hit[0] AS node, hit[1] AS score, stale, settled
