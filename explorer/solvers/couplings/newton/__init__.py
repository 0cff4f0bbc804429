"""Newton's method on the dual, for any regulariser and any kind of marginal."""
