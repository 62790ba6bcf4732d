"""The first half of a step: from points, centroids and sigma to the sums that move the net."""
