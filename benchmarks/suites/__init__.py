"""A suite is a module here with `run(bench)`, where `bench` is a `benchmarks.bench.Bench`.

The first line of its docstring is the title of its section in docs/performance.md, and the rest is the method, in
Markdown. `DEFAULT = False` keeps it out of a run that names no suites. Modules that start with `_` are not suites.
`bench.report.compare` gives a suite a row in the table that opens the page.
"""
