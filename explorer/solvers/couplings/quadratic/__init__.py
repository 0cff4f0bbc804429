"""L2-regularised plans, P = max(f + g − cost, 0) / reg."""
