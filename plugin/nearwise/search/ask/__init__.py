"""`ask`: reads a question as people type it, and answers by a pattern in the graph or else by its text.

`question.py` splits the question into tokens, `mentions.py` finds the names among them, `lexicon.py` matches the other
words to the schema, and `focus.py` finds what is asked for. `pattern_search.py` then looks for the typed path that
accounts for most of the question. If there is none, `retrieval.py` ranks by text and authority.
"""
