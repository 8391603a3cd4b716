"""ROS 2 without ROS: its standard messages, and DDS to carry them. It needs the extra `ros`."""
