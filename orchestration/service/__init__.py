"""What runs unattended: the schedule, the sensors and the alerts."""
