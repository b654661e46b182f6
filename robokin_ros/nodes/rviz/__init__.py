"""rviz_node, what it draws, and the view that shows it."""
