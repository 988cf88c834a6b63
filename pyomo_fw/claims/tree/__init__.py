"""What the proofs of branch and bound rest on: its leaves, and the evidence that raises their bounds."""
