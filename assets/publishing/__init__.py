"""All that follows from the declared products: order, staleness, repair and pruning."""
