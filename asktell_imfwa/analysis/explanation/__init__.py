"""What the evaluations show beyond the best designs: findings, predictions and tolerances."""
