"""What the analyses that simulate share. It is no analysis itself."""
