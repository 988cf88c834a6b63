"""Values, gradients and second derivatives."""
