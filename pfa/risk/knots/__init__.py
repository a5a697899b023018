"""The first estimate: a failure curve for each draw of the unknowns, by importance sampling, stored at knots."""
