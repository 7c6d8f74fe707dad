"""Full-text search: the tokenizer, the keyword grammar, the inverted index and BM25."""
