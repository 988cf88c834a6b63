"""One branch and bound over integer and continuous variables. It proposes, and `claims/tree/` keeps the proof."""
