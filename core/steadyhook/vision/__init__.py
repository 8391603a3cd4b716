"""A camera's frames, and where the camera was when it took them. Only the fits of shapes need OpenCV."""
