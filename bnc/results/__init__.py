"""What users get back: results, evaluations, frontiers and search trees."""
