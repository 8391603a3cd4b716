"""Sensors and drives that are reached through ROS 2, and the state that is published to it."""
