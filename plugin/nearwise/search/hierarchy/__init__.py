"""Nearness through common ancestors, from path labels.

After Wong and Barg, "Optimizing Proximity Determination for Semistructured Data".
"""
