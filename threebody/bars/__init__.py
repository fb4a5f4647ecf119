"""All rules for error bars. They see only numbers, and know nothing of how those were found.

Their factors are calibrated, not derived: docs/validation.md says on what. A larger one makes more
bars hold, at the price of wider bars and of more steps to meet a tolerance.
"""
