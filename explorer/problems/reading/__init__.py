"""Every decision about a user's tables: what each one is, each column's role, and why."""
