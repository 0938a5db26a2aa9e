"""Drawing a budget of pairs for each bin, in time that follows the budget and not the pairs."""
