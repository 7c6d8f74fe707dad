"""The steps behind the methods of `Database`, and the results that they return."""
