"""Newton's method on the dual, for either regulariser and any kind of marginal."""
