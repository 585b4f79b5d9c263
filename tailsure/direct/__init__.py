"""Methods that need no model: sampling, Lipschitz bounds, and peaks over threshold."""
