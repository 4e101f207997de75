"""What a planner asks for: solving, checking, replanning, explaining and policies."""
