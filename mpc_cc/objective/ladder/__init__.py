"""One family of objectives for scores of any scale, from connected components to near copies.

stage.py has the steps: measure the records, climb every level on a sample, choose one, and weigh
the whole graph for it. docs/objective.md gives the formulas.
"""

import numpy as np

LEVELS = 32

STRICTNESS = (np.arange(LEVELS) / LEVELS) ** 2
"""Of each level: the pull that a pair between two lone records needs in order to attract."""
