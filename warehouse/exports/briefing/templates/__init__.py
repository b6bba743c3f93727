"""The templates of the briefing."""
