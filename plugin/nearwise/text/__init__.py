"""Keywords: words, the grammar, postings and text relevance."""
