"""A trading desk's own record: its profit and loss, beside its VaR and ES."""
