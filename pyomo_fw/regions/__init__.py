"""Linear minimisation oracles, and recognising them in rows."""
