// The nodes that match every keyword and that a start reaches, itself included, by text relevance (BM25).
// $start: an id or a list of ids. $query: keywords, or '' for the whole scope.
// $options: {via: a type or a list of types (default: all), direction: 'out', max_depth: null, limit: 10}.
WITH [[] + $start, $query] AS inputs
// <choose> Each input (keywords, a list of ids or nodes, or a map of id to rank) becomes a set: a group for each keyword,
// with the `keys` of the nodes that hold it, their `weights` (occurrences, or ranks), and the `labels` that it names.
OPTIONAL MATCH (manifest:_nw_Manifest)
WITH inputs, manifest, split(elementId(manifest), ':') AS parts
WHERE manifest._nw_population IS NOT NULL OR date('No index: run `nearwise index`' + left(coalesce(parts[0], ''), 0)) IS NULL
CALL (inputs) {
  UNWIND range(0, size(inputs) - 1) AS at
  CALL (inputs, at) {
    CALL (inputs, at) {
      WITH inputs[at] AS input WHERE input IS :: STRING NOT NULL
      WITH split(toStringOrNull(input), '"') AS parts UNWIND range(0, size(parts) - 1) AS i
      WITH i % 2 = 1 AND i < size(parts) - 1 AS quoted, parts[i] AS part
      UNWIND CASE WHEN quoted THEN [part] ELSE split(part, ' ') END AS token
      WITH DISTINCT quoted, CASE WHEN NOT quoted AND token STARTS WITH ':' THEN substring(token, 1) END AS label,
           [word IN split(CASE WHEN token =~ '[A-Za-z0-9]*' THEN toLower(token) ELSE
             reduce(text = '', c IN split(toLower(normalize(token, NFKD)), '') |
               text + CASE WHEN c =~ '[\\p{L}\\p{N}]' THEN c WHEN c =~ '\\p{M}' THEN '' ELSE ' ' END) END, ' ') WHERE word <> ''] AS words
      WHERE size(words) > 0
      WITH label, words, reduce(name = '', word IN words | name + word) AS name, quoted
      WITH label, words, COLLECT { MATCH (l:_nw_Label) WHERE NOT quoted AND name IN l._nw_forms RETURN l } AS labels,
           COLLECT { UNWIND words AS word MATCH (w:_nw_Word {_nw_key: word}) WHERE label IS NULL RETURN w } AS lists
      CALL (words, lists) {
        UNWIND CASE WHEN size(words) > 1 THEN lists END AS w
        WITH w._nw_nodes AS keys, w._nw_counts AS counts UNWIND range(0, size(keys) - 1) AS i
        WITH keys[i] AS key, min(counts[i]) AS weight, count(i) AS held WHERE held = size(words)
        RETURN collect(key) AS keys, collect(weight) AS weights
      }
      WITH labels, [l IN labels WHERE l._nw_key = label] AS exact, keys, weights, CASE WHEN size(words) = 1 THEN lists[0] END AS w
      RETURN {keys: coalesce(w._nw_nodes, keys), weights: coalesce(w._nw_counts, weights), ranked: false,
              labels: CASE WHEN size(exact) > 0 THEN exact ELSE labels END} AS group
      UNION ALL
      WITH [inputs[at], 0][0] AS input WHERE NOT input IS :: STRING
      CALL (input) {
        UNWIND CASE WHEN input IS :: MAP THEN keys(input) ELSE input END AS item
        WITH DISTINCT CASE WHEN input IS :: MAP THEN input[item] ELSE 1 END AS weight,
             CASE WHEN item IS :: NODE THEN toInteger(last(split(elementId(item), ':'))) ELSE head(COLLECT {
               MATCH (page:_nw_Ids) WHERE page._nw_key >= item WITH page ORDER BY page._nw_key LIMIT 1
               WITH page._nw_ids AS ids, page._nw_nodes AS keys
               RETURN head([i IN range(0, size(ids) - 1) WHERE ids[i] = item | keys[i]]) }) END AS key
        WHERE key IS NOT NULL AND weight > 0
        RETURN collect(key) AS keys, collect(weight) AS weights
      }
      RETURN {keys: keys, weights: weights, ranked: true, labels: []} AS group
    }
    RETURN collect(group) AS groups
  }
  RETURN collect(groups) AS sets
}
WITH manifest, sets, reduce(text = '', part IN parts[..-1] | text + part + ':') AS prefix
// </choose>
WITH manifest, prefix, sets[1] AS groups, coalesce($options.direction, 'out') AS direction, $options.max_depth AS depth,
     COLLECT { UNWIND [] + $options.via AS type RETURN DISTINCT type } AS via,
     COLLECT { UNWIND sets[0][0].keys AS key MATCH (start) WHERE elementId(start) = prefix + toString(key)
               AND start._nw_since IS NOT NULL RETURN start } AS starts,
     NOT 'match' IN manifest._nw_current OR COUNT { MATCH () } <> manifest._nw_node_count
     OR COUNT { MATCH ()-[]->() } <> manifest._nw_relationship_count AS stale
WITH *, NOT stale AND 'within' IN manifest._nw_current AS indexed, manifest._nw_node_count AS nodes
// Cypher cannot raise an error, but it can fail to read the message as a date.
WHERE date(CASE
  WHEN NOT direction IN ['out', 'in', 'both'] THEN "direction must be 'out', 'in' or 'both'"
  WHEN NOT depth IS :: INTEGER OR depth < 0 THEN 'max_depth must be a whole number, 0 or more'
  WHEN size(starts) < COUNT { UNWIND [] + $start AS id RETURN DISTINCT id } THEN 'start has an id that no indexed node has'
  WHEN indexed THEN 'via: no relationship has the type ' + head([type IN via WHERE NOT type IN manifest._nw_scope_choices])
  END) IS NULL

// The property of the scope that follows exactly these types, and each start's list: [position, first, end, first, ...].
WITH *, CASE WHEN indexed AND depth IS NULL AND direction <> 'both' THEN head(COLLECT {
  UNWIND range(0, size(manifest._nw_scope_types) - 1) AS i
  WITH manifest._nw_scope_numbers[i] AS number, collect(manifest._nw_scope_types[i]) AS types
  WITH number, types, CASE WHEN $options.via IS NULL THEN manifest._nw_scope_choices ELSE via END AS wanted
  WHERE size(types) = size(wanted) AND all(type IN types WHERE type IN wanted)
  RETURN '_nw_scope_' + number + '_' + direction }) END AS property
WITH *, COLLECT {
  UNWIND starts AS start WITH start[property] AS own WHERE own IS NOT NULL
  WITH CASE WHEN size(own) <> 2 THEN own ELSE head(COLLECT {
         MATCH (first) WHERE elementId(first) = prefix + toString(own[1]) RETURN first[property] }) END AS bounds
  WHERE size(bounds) > 2
  RETURN {bounds: bounds, steps: [power IN range(toInteger(log(size(bounds)) / log(2)), 0, -1) | toInteger(2 ^ power)]}
} AS anchors
// The ranges serve if every start is an anchor, unless the scope is so small that walking it is quicker.
WITH *, size(groups) > 0 AND size(anchors) = size(starts) AND any(anchor IN anchors WHERE size(anchor.bounds) > 400
        OR reduce(sum = 0, i IN range(1, size(anchor.bounds) - 1, 2) | sum + anchor.bounds[i + 1] - anchor.bounds[i]) > 200) AS ranged
WITH *, ranged AND size(groups) = 1 AND size(groups[0].labels) = 0
        AND normalize(trim($query), NFKD) =~ '[\\p{L}\\p{N}\\p{M}]+' AS presorted

// Otherwise the scope is traversed, and its keys stand for one more keyword.
CALL (prefix, starts, via, direction, depth, nodes, ranged) {
  CALL (starts, via, direction, depth, nodes, ranged) {
    UNWIND CASE WHEN NOT ranged AND depth IS NULL AND direction = 'out' THEN starts END AS start
    MATCH (start)-[links*0..]->(node) WHERE all(link IN links WHERE $options.via IS NULL OR type(link) IN via)
    RETURN DISTINCT node
    UNION ALL
    UNWIND CASE WHEN NOT ranged AND depth IS NULL AND direction = 'in' THEN starts END AS start
    MATCH (start)<-[links*0..]-(node) WHERE all(link IN links WHERE $options.via IS NULL OR type(link) IN via)
    RETURN DISTINCT node
    UNION ALL
    UNWIND CASE WHEN depth IS NULL AND direction = 'both' THEN starts END AS start
    MATCH (start)-[links*0..]-(node) WHERE all(link IN links WHERE $options.via IS NULL OR type(link) IN via)
    RETURN DISTINCT node
    UNION ALL
    // A pattern's length cannot be a parameter, so this goes a level at a time.
    WITH * WHERE depth IS NOT NULL
    UNWIND reduce(walk = {seen: starts, done: 0}, step IN range(1, CASE WHEN depth < nodes THEN depth ELSE nodes END) |
           CASE WHEN walk.done = size(walk.seen) THEN walk ELSE {done: size(walk.seen), seen: COLLECT {
      UNWIND walk.seen AS node RETURN node
      UNION
      UNWIND walk.seen[walk.done..] AS last MATCH (last)-[link]-(node)
      WHERE ($options.via IS NULL OR type(link) IN via)
        AND CASE direction WHEN 'out' THEN startNode(link) = last WHEN 'in' THEN endNode(link) = last ELSE true END
      RETURN node }} END).seen AS node
    RETURN node
  }
  RETURN collect(toInteger(substring(elementId(node), size(prefix)))) AS scope
}

// The candidates, best first. Neo4j reuses ids, and only a node that was indexed has _nw_since.
CALL (manifest, prefix, groups, scope, ranged, presorted) {
  // One word's nodes are stored in that order, so no more are read than it takes to fill the limit.
  WITH groups[0].keys AS keys, groups[0].weights AS weights WHERE presorted
  WITH keys, weights, log(1 + (manifest._nw_population - size(keys) + 0.5) / (size(keys) + 0.5)) AS rarity
  UNWIND range(0, size(keys) - 1) AS i
  MATCH (node) WHERE elementId(node) = prefix + toString(keys[i])
  RETURN node, rarity * weights[i] * 2.2 / (weights[i] + 1.2 * (0.25 + 0.75 * node._nw_length / manifest._nw_mean_length)) AS score
  UNION ALL
  WITH * WHERE NOT presorted
  CALL (manifest, groups, scope) {
    UNWIND groups AS group
    CALL (group) {
      UNWIND CASE WHEN size(group.labels) > 0 THEN [group] + [label IN group.labels | {keys: label._nw_nodes, weights: []}] END AS part
      UNWIND range(0, size(part.keys) - 1) AS i
      WITH part.keys[i] AS key, max(coalesce(part.weights[i], 1)) AS weight
      RETURN collect(key) AS keys, collect(weight) AS weights
    }
    WITH CASE WHEN size(group.labels) > 0 THEN keys ELSE group.keys END AS keys,
         CASE WHEN size(group.labels) > 0 THEN weights ELSE group.weights END AS weights
    WITH keys, weights, log(1 + (manifest._nw_population - size(keys) + 0.5) / (size(keys) + 0.5)) AS rarity
    UNWIND range(0, size(keys) - 1) AS i
    RETURN keys[i] AS key, [rarity, weights[i]] AS term
    UNION ALL
    UNWIND scope AS key RETURN key, [0, 0] AS term
  }
  WITH key, collect(term) AS terms WHERE size(terms) = size(groups) + CASE WHEN ranged THEN 0 ELSE 1 END
  MATCH (node) WHERE elementId(node) = prefix + toString(key) AND (size(groups) = 0 OR node._nw_since IS NOT NULL)
  WITH node, terms, 1.2 * (0.25 + 0.75 * node._nw_length / manifest._nw_mean_length) AS damping
  RETURN node, reduce(sum = 0.0, term IN terms | sum + term[0] * term[1] * 2.2 / (term[1] + coalesce(damping, 1))) AS score
  ORDER BY score DESC, labels(node), coalesce(node._nw_id, elementId(node))
}
// A position is in a range if an odd number of the bounds are at or below it.
WITH node, score, stale, ranged, anchors, CASE WHEN ranged THEN node[property][0] END AS position
WHERE NOT ranged OR any(anchor IN anchors WHERE
      reduce(at = 0, step IN anchor.steps | CASE WHEN anchor.bounds[at + step] <= position THEN at + step ELSE at END) % 2 = 1)
RETURN node, score, stale LIMIT coalesce($options.limit, 10)
