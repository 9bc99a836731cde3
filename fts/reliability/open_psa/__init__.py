"""Models in the Open-PSA Model Exchange Format. What is not understood is refused, never skipped.

`grammar` checks the files and `definitions` resolves their names. `formulas` and `event_trees` then give
Boolean structures, and `expressions` the probabilities that go into them. `model` joins the two.
"""
