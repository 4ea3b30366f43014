"""What a model gives: its rainfall, the routing of it, and simulated or separated flows."""
