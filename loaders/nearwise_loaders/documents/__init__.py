"""JSON and XML files.

A document is read in two passes. First it is shredded into flat records, which are spooled to a temporary file as
batches. Then, with every value seen, types and references are decided and the batches are yielded.
"""
