"""Dynamic programming over sets of stops. It shares no search code with the tree."""
