"""What the modes predict. Nothing here simulates."""
