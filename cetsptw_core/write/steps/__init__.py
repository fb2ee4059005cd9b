"""What the mission formats share: from a sortie to points, from points to speeds and holds, and text."""
